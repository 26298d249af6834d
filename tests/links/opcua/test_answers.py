"""Answers that asyncua has encoded, read here and by asyncua itself."""

from datetime import UTC, datetime

import pytest
from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import struct_from_binary, struct_to_binary
from hypothesis import given
from hypothesis import strategies as st

from app.links.interface import Sample
from app.links.opcua.answers import Answer, PublishHead
from app.links.opcua.samples import to_sample
from tests.links.opcua.test_encoding import NUMBERS

CONTENTS = NUMBERS | {"Float": st.floats(width=32), "Double": st.floats(), "String": st.text(max_size=3)}
TIMES = st.none() | st.datetimes(datetime(1601, 1, 1), timezones=st.just(UTC))  # noqa: DTZ001
STATUSES = [0, 0x100, ua.StatusCodes.GoodLocalOverride, ua.StatusCodes.Uncertain, ua.StatusCodes.BadSensorFailure]


@st.composite
def data_values(draw):
    name = draw(st.sampled_from(sorted(CONTENTS)))
    content = draw(st.lists(NUMBERS[name], max_size=2) if name in NUMBERS and draw(st.booleans()) else CONTENTS[name])
    status = draw(st.sampled_from([None, ua.StatusCode()]) | st.sampled_from(STATUSES).map(ua.StatusCode))
    picoseconds = draw(st.sampled_from([None, None, None, 7]))
    return ua.DataValue(ua.Variant(content, ua.VariantType[name]), status, draw(TIMES), draw(TIMES), picoseconds)


def published(*notifications):
    response = ua.PublishResponse()
    response.Parameters.AvailableSequenceNumbers = [4, 5]
    response.Parameters.NotificationMessage = ua.NotificationMessage(5, NotificationData=list(notifications))
    return struct_to_binary(response)


def changes(values):
    return ua.DataChangeNotification([ua.MonitoredItemNotification(*each) for each in enumerate(values)])


def taken(data):
    answer, found = Answer(data), []
    assert answer.structure(PublishHead).SequenceNumber == 5
    for each in answer.notifications(answer.count()):
        value = answer.value("tag", 9.0) if isinstance(each, int) else None
        found.append((each, to_sample("tag", value, 9.0) if isinstance(value, ua.DataValue) else value))
    return found


@given(st.lists(data_values(), max_size=4))
def test_every_value_gives_the_sample_that_asyncuas_objects_give(values):
    ended = ua.StatusChangeNotification(ua.StatusCode(ua.StatusCodes.BadTimeout))
    data = published(changes(values), ended, changes(values[:1]))
    first, _, last = struct_from_binary(
        ua.PublishResponse, Buffer(data)
    ).Parameters.NotificationMessage.NotificationData
    before, after = (
        [(item.ClientHandle, to_sample("tag", item.Value, 9.0)) for item in each.MonitoredItems]
        for each in (first, last)
    )
    *ours, (status, _) = taken(data)[: len(values) + 1]
    assert (ours, status.Status, taken(data)[len(values) + 1 :]) == (before, ended.Status, after)


def test_a_plain_number_needs_no_object_of_asyncuas():
    response = ua.ReadResponse()
    at = datetime(2026, 1, 1, tzinfo=UTC)
    response.Results = [ua.DataValue(ua.Variant(330, ua.VariantType.Int16), SourceTimestamp=at)]
    answer = Answer(struct_to_binary(response))
    assert answer.count() == 1
    sample = answer.value("Speed", 9.0)
    assert isinstance(sample, Sample)
    assert (sample.value, sample.source_time, sample.type.name) == (330, 1_767_225_600, "Int16")


def test_an_answer_that_is_cut_short_or_refused_is_an_error_and_never_a_value():
    data = published(changes([ua.DataValue(ua.Variant(300.0, ua.VariantType.Float))] * 2))
    for length in range(len(data) - 8):  # the last two arrays are not read
        with pytest.raises(ua.UaError):
            taken(data[:length])
    refused = ua.WriteResponse()
    refused.ResponseHeader.ServiceResult = ua.StatusCode(ua.StatusCodes.BadTooManyOperations)
    with pytest.raises(ua.uaerrors.BadTooManyOperations):
        Answer(struct_to_binary(refused))


@pytest.mark.parametrize("codes", [None, [], [0, ua.StatusCodes.BadNotWritable, 0]])
def test_the_results_of_a_write_come_in_order(codes):
    response = ua.WriteResponse(Results=codes and list(map(ua.StatusCode, codes)))
    assert list(Answer(struct_to_binary(response)).status_codes()) == (codes or [])
