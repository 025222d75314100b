"""The drivers, with their UART joined to a Modbus server's socket. Runs on MicroPython too."""

import socket
import sys

from headrace_fw.drivers import Hardware
from headrace_fw.limits import Limits
from headrace_fw.signals import Command, Readings
from headrace_sim.devices.heap import outside_the_chip


class SocketMachine:
    """A `machine` whose UART has the whole reply waiting once a request is written."""

    def __init__(self, port, mangle):
        self.link = socket.socket()
        self.link.connect(socket.getaddrinfo("127.0.0.1", port)[0][-1])
        self.link.settimeout(30)
        self.mangle = mangle
        self.waiting = b""

    def Pin(self, number):
        return number

    def UART(self, *_, **__):
        return self

    def write(self, request):
        with outside_the_chip:
            self.link.send(request)
            self.waiting += self.mangle(bytes(request), self.link.recv(256))

    def any(self):
        return min(len(self.waiting), 7)  # a frame arrives over several polls

    def readinto(self, buffer, count):
        with outside_the_chip:
            buffer[:count] = self.waiting[:count]
            self.waiting = self.waiting[count:]
        return count


def exchange(port, wiring, command_fields, mangle=lambda request, reply: reply):
    """The readings after twenty seconds of one command."""
    sys.modules["machine"] = machine = SocketMachine(port, mangle)
    try:
        hardware = Hardware(wiring, Limits({}))
        readings, command = Readings(), Command()
        for name, value in command_fields.items():
            setattr(command, name, value)
        for now_ms in range(0, 20_000, 50):
            hardware.poll(now_ms)
            if now_ms % 1000 == 0:
                hardware.read(readings)
                hardware.write(command)
        return readings.__dict__
    finally:
        del sys.modules["machine"]
        machine.link.close()
