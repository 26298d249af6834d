"""An OPC UA PLC whose tags can be browsed, named as a programmer might who has never heard of Crosshead."""

import asyncio
import itertools
from contextlib import contextmanager

from asyncua import ua

from app.links.certificates.identity import self_signed
from tests.support.servers.plc import APPLICATION_URI, Plc

USER, PASSWORD = "crosshead", 'p@ss "wörd" 7 '


def node(name):
    return f's="K1"."{name}"'


@contextmanager
def browsable_plc(steps, *, ps_psig=300, pd_psig=500, ts_degf=60, speed_rpm=300, power_hp=0):
    """It takes only USER, over an encrypted channel. The discharge pressure is in kPag, and its tag says so."""
    tags = {
        "PT_101_SUCT": ("Float", ps_psig),
        "DischPress": ("Float", pd_psig * 6.894757),
        "SuctPress_HiAlm": ("Float", 900),
        "LubeOilPress": ("Float", 55),
        "TT101": ("Float", ts_degf),
        "RPM": ("Int16", speed_rpm),
        "LoadStep": ("Int16", 1),
        "BHP": ("Float", power_hp),
        "WDog": ("Int16", 0),
        "LifeBit": ("Int16", 0),
    }
    tags |= {f"StepHP{step:02}": ("Float", 0) for step in range(1, steps + 1)}
    options = {"identity": self_signed("Test PLC", APPLICATION_URI), "users": {USER: PASSWORD}}
    with Plc({node(name): tag for name, tag in tags.items()}, security=("sign_and_encrypt",), **options) as plc:

        async def beat():
            for count in itertools.count(1):
                plc.tags[node("LifeBit")] = ("Int16", count % 30_000)
                await plc._set(node("LifeBit"), "Good")
                await asyncio.sleep(0.1)

        async def furnish():
            server = plc.server
            block = await server.nodes.objects.add_object(ua.NodeId('"K1"', plc.ns_index), "K1")
            for name in tags:
                tag = server.get_node(plc.node_id(node(name)))
                await tag.write_attribute(ua.AttributeIds.DisplayName, ua.DataValue(ua.LocalizedText(name)))
                await block.add_reference(tag.nodeid, ua.ObjectIds.HasComponent)
            unit = ua.EUInformation(DisplayName=ua.LocalizedText("kPa"))
            await server.get_node(plc.node_id(node("DischPress"))).add_property(plc.ns_index, "EngineeringUnits", unit)
            plc.beating = asyncio.create_task(beat())

        plc.call(furnish())
        yield plc
