"""A Modbus device whose frames and registers are libmodbus's, on a free loopback port.

    with ModbusPlc() as plc:                # ModbusPlc(rtu=True) is a serial device behind a gateway that passes bytes
        plc.holding[0] = 3000               # also .inputs, .coils and .discrete, by address on the wire
        plc.requests                        # [(function, address, count), ...]
        plc.refusal = lambda request: 2     # an exception code, or None

libmodbus blocks, so each connection has a thread.
"""

import ctypes
import socket
import struct
import threading
import time
from contextlib import suppress
from ctypes import POINTER, c_char_p, c_int, c_uint8, c_uint16, c_void_p
from functools import cache
from typing import NamedTuple

from tests.support.waiting import free_port

WRITES = (5, 6, 15, 16)


class Request(NamedTuple):
    function: int
    address: int
    count: int


class _Mapping(ctypes.Structure):
    _fields_ = (
        ("sizes_and_starts", c_int * 8),
        ("coils", POINTER(c_uint8)),
        ("discrete", POINTER(c_uint8)),
        ("inputs", POINTER(c_uint16)),
        ("holding", POINTER(c_uint16)),
    )


@cache
def _library():
    library = ctypes.CDLL("libmodbus.so.5")  # tests/prepare.py installs it
    library.modbus_new_tcp.restype = library.modbus_new_rtu.restype = c_void_p
    library.modbus_mapping_new.restype = POINTER(_Mapping)
    library.modbus_new_rtu.argtypes = (c_char_p, c_int, ctypes.c_char, c_int, c_int)
    return library


class ModbusPlc:
    def __init__(self, *, rtu=False, unit_id=1, size=10_000):
        self.rtu, self.unit_id, self.port = rtu, unit_id, free_port()
        self.url = f"modbus://127.0.0.1:{self.port}"
        self._mapping = _library().modbus_mapping_new(size, size, size, size)
        tables = self._mapping.contents
        self.coils, self.discrete, self.inputs, self.holding = (
            tables.coils,
            tables.discrete,
            tables.inputs,
            tables.holding,
        )
        self.requests = []
        self.delay_s = 0
        self.most_connections = None  # further ones are closed at once
        self.refusal = lambda request: None
        self.on_write = lambda request: None
        self.instead = lambda request, frame: None  # bytes to send in place of libmodbus's answer
        self._one_at_a_time = threading.Lock()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self._listener = socket.create_server(("127.0.0.1", self.port))
        self._connections, self._threads = [], []
        self._accepting = threading.Thread(target=self._accept, daemon=True)
        self._accepting.start()
        return self

    def stop(self):
        for each in (self._listener, *self._connections):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            self._accepting.join()
        for each in self._connections:  # also one that came in just now
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        for thread in self._threads:
            thread.join()
        self._listener.close()

    def put(self, address, layout, *numbers):
        """Into holding registers, high word first. `layout` is as for `struct`."""
        for at, (word,) in enumerate(struct.iter_unpack(">H", struct.pack(f">{layout}", *numbers))):
            self.holding[address + at] = word

    def get(self, address, layout):
        count = struct.calcsize(f">{layout}") // 2
        return struct.unpack(f">{layout}", struct.pack(f">{count}H", *self.holding[address : address + count]))

    def _accept(self):
        with suppress(OSError):
            while True:
                connection, _ = self._listener.accept()
                if self.most_connections and sum(each.is_alive() for each in self._threads) >= self.most_connections:
                    connection.close()
                    continue
                self._connections.append(connection)
                self._threads.append(threading.Thread(target=self._serve, args=(connection,), daemon=True))
                self._threads[-1].start()

    def _serve(self, connection):
        library, frame = _library(), (c_uint8 * 260)()
        # The RTU side reads and writes any descriptor, so the socket stands in for its serial port.
        made = library.modbus_new_rtu(b"none", 9600, b"N", 8, 1) if self.rtu else library.modbus_new_tcp(None, 0)
        context = c_void_p(made)
        library.modbus_set_slave(context, self.unit_id)
        library.modbus_set_socket(context, connection.fileno())
        with connection, suppress(OSError):
            while (length := library.modbus_receive(context, frame)) >= 0:
                if length:
                    with self._one_at_a_time:
                        self._answer(library, context, connection, frame, length)
            while self.rtu and connection.recv(260):  # a serial line does not hang up on a frame that it cannot read
                pass
        library.modbus_free(context)

    def _answer(self, library, context, connection, frame, length):
        unit_id, function, address, count = struct.unpack_from(">BBHH", frame, 0 if self.rtu else 6)
        request = Request(function, address, 1 if function in (5, 6) else count)
        self.requests.append(request)
        time.sleep(self.delay_s)
        if (answer := self.instead(request, bytes(frame[:length]))) is not None:
            connection.sendall(answer)
        elif code := (0x0B if unit_id != self.unit_id else self.refusal(request)):
            library.modbus_reply_exception(context, frame, code)
        else:
            library.modbus_reply(context, frame, length, self._mapping)
            if function in WRITES:
                self.on_write(request)
