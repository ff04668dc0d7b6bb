"""What real USB hosts send, and the emulator's own host does not."""

import struct

import pytest
from pico import CONFIGURATION, DATA, DEVICE, STRING, Host, Stalled
from wire import Wire, request, settings_for

from pyalarm.contract.frames import empty_frames
from pyalarm.device.link import framing
from pyalarm.device.link.messages import REPLY_BIT, Type

DATA_IN = 0x80 | DATA


def answers(data):
    """The sequence numbers of the sound replies to HELLO."""
    packets = filter(None, framing.Parser().feed(data))
    return [each[1] for each in packets if each[0] == Type.HELLO | REPLY_BIT]


def greets(host):
    host.write(request(Type.HELLO, 9))
    return answers(b"".join(host.packets()))[-1:] == [9]


def coding(baud):
    return struct.pack("<IBBB", baud, 0, 0, 8)


def refuses(host, *arguments, **more):
    with pytest.raises(Stalled):
        host.control(*arguments, **more)
    return True


def as_linux(host):
    host.reset_bus()
    host.descriptor(DEVICE, length=64)
    host.reset_bus()
    host.set_address(23)
    host.descriptor(DEVICE, length=18)
    for _ in range(3):
        assert refuses(host, 0x80, 6, 0x0600, 0, 10)  # the device qualifier
    host.descriptor(CONFIGURATION, length=9)
    host.descriptor(CONFIGURATION, length=75)
    for index in (0, 2, 1, 3):
        host.descriptor(STRING, index)
    host.configure()
    host.control(0x21, 0x20, data=coding(9600))
    host.control(0x21, 0x22, 3)


def as_windows(host):
    host.reset_bus()
    host.setup(0x80, 6, DEVICE << 8, 0, 64)
    assert host.take(0)[7] == 64  # and no status stage
    host.reset_bus()
    host.set_address(127)
    host.descriptor(DEVICE, length=18)
    host.descriptor(CONFIGURATION, length=255)
    assert refuses(host, 0x80, 6, STRING << 8 | 0xEE, 0, 18)  # Microsoft's own descriptor
    host.descriptor(STRING, 3)
    assert refuses(host, 0x80, 6, 0x0600, 0, 10)
    host.descriptor(CONFIGURATION, length=265)
    assert host.control(0x80, 0, length=2) == b"\0\0"
    host.configure()
    assert len(host.control(0xA1, 0x21, length=7)) == 7
    host.control(0x21, 0x22, 0)
    host.control(0x21, 0x20, data=coding(115200))
    host.clear_halt(DATA_IN)


def as_macos(host):
    host.reset_bus()
    host.set_address(1)
    assert len(host.descriptor(DEVICE, length=8)) == 8
    for index in (2, 1, 3):
        host.descriptor(STRING, index, host.descriptor(STRING, index, 2)[0])
    host.descriptor(CONFIGURATION, length=host.descriptor(CONFIGURATION, length=4)[2])
    host.configure()
    host.control(0x01, 11, 0, 1)
    host.control(0x21, 0x22, 3)
    host.control(0x21, 0x23, 0)


@pytest.mark.parametrize("revision", [1, 2], ids=["B1", "B2"])
def test_hosts_in_the_manner_of_three_systems_find_the_port(bench, revision):
    bench("revision", revision)
    host = Host(bench)
    for find in (as_linux, as_windows, as_macos):
        find(host)
        assert greets(host)
    # Erratum E5 is worked round after each of the five resets, on the chips that have it.
    assert bench("state")["feigns"] == (5 if revision == 1 else 0)
    assert (bench("peek", 0x4001_407C), bench("peek", 0x4001_C040)) == (0x1F, 0x36)  # GPIO 15


def test_the_descriptors_are_those_of_a_cdc_serial_port(board):
    host = board.host
    device = struct.unpack("<BBHBBBBHHHBBBB", host.descriptor(DEVICE))
    assert device == (18, 1, 0x0200, 0xEF, 2, 1, 64, 0x2E8A, 0x000A, 0x0100, 1, 2, 3, 1)
    whole = rest = host.descriptor(CONFIGURATION)
    parts = []
    while rest:
        parts.append(rest[1 : rest[0]].hex(" "))
        rest = rest[rest[0] :]
    assert parts == [
        "02 4b 00 02 01 00 80 32",
        "0b 00 02 02 02 00 00",
        "04 00 00 01 02 02 00 00",
        *("24 00 20 01", "24 01 00 01", "24 02 02", "24 06 00 01"),
        "05 81 03 08 00 10",
        "04 01 00 02 0a 00 00 00",
        *("05 02 02 40 00 00", "05 82 02 40 00 00"),
    ]
    for length in (0, 1, 63, 64, 65, 74, 75, 76, 128, 0xFFFF):
        assert host.descriptor(CONFIGURATION, length=length) == whole[:length]
    strings = [host.descriptor(STRING, index) for index in range(4)]
    assert all(string[:2] == bytes([len(string), STRING]) for string in strings)
    texts = [string[2:].decode("utf-16-le") for string in strings]
    assert texts == ["\u0409", "pyalarm", "pyalarm module", "PYALARME6605838831A2B0F"]
    # On, telling of each packet, of the right type, and each with a buffer of its own.
    words = [board.bench("peek", 0x5010_0000 + at) for at in (0x08, 0x10, 0x14)]
    assert [word >> 16 for word in words] == [0xAC00, 0xA800, 0xA800]
    assert len({word & 0xFFFF for word in words} & set(range(0x180, 0x1000, 64))) == 3
    assert host.take(1) is None


def test_the_address_changes_only_after_the_status_stage(bench):
    host = Host(bench)
    host.reset_bus()
    host.setup(0x00, 5, 42)
    assert bench("in", 42, 0)["answer"] == "silence"
    assert host.take(0) == b""
    bench("settle")
    assert [bench("in", address, 0)["answer"] for address in (0, 42)] == ["silence", "nak"]


def test_what_it_does_not_know_is_refused_and_the_next_request_works(board):
    host = board.host
    for asked in [
        (0x80, 6, 0x0F00, 0, 5),  # BOS
        (0x80, 6, 0x0700, 0, 9),  # the other speed's configuration
        (0x80, 6, 0x0201, 0, 9),  # a second configuration
        (0x80, 6, 0x0304, 0x0409, 255),
        (0x00, 5, 128),
        (0x00, 9, 2),
        (0x00, 3, 1),  # remote wake-up
        (0x01, 11, 1, 1),
        (0x81, 10, 0, 2, 1),
        (0x82, 0, 0, 0x83, 2),
        (0x82, 12, 0, DATA_IN, 2),
        (0x02, 1, 1, DATA),
        (0xC0, 6, 0x0100, 0, 18),  # a vendor's
        (0x41, 1, 0, 2),  # as picotool asks for the boot loader
        (0x21, 0x22, 3, 1),
        (0xA1, 0x20, 0, 0, 7),
    ]:
        assert refuses(host, *asked) and host.control(0x80, 8, length=1) == b"\1"
    assert refuses(host, 0x21, 0x20, data=bytes(8))
    assert refuses(host, 0x21, 0x00, data=b"ATZ\r")
    assert greets(host)


def test_a_new_setup_ends_a_transfer_that_was_left_half_done(board):
    host = board.host
    host.setup(0x80, 6, CONFIGURATION << 8, 0, 255)
    host.take(0)
    assert host.descriptor(DEVICE)[:2] == bytes([18, DEVICE])
    host.setup(0x21, 0x20, 0, 0, 7)
    assert host.control(0xA1, 0x21, length=7) == coding(115200)
    host.setup(0x00, 5, 99)
    host.control(0x21, 0x22, 1)
    assert greets(host)


def test_no_setting_of_the_port_stops_a_module_in_use(board):
    device = Wire(board).device(settings_for())
    board.rest(5.1)
    for baud in (1200, 0, 300, 9600, 4_000_000):
        board.host.control(0x21, 0x20, data=coding(baud))
        assert board.host.control(0xA1, 0x21, length=7) == coding(baud)
        for lines in (3, 1, 2, 0):
            board.host.control(0x21, 0x22, lines)
        board.host.control(0x21, 0x23, 0xFFFF)
        board.exchange(b"AT\r~\x03\x04")
        board.rest(0.5)
        device.push(empty_frames(1))
        assert not board.sounding
    assert (device.health.resets, board.bench("state")["boots"]) == (0, 1)


def test_clearing_a_halt_goes_back_to_data0_and_loses_nothing(board):
    host = board.host
    for halt in (False, True):
        assert greets(host)
        host.write(b"\0" * (host.toggles[DATA] == 1))
        host.write(b"".join(request(Type.HELLO, each) for each in (1, 2, 3)))
        received = host.take()
        for endpoint in (DATA, DATA_IN):
            if halt:
                host.control(0x02, 3, 0, endpoint)
                with pytest.raises(Stalled):
                    host.take() if endpoint == DATA_IN else host.write(b"\0")
            assert host.control(0x82, 0, 0, endpoint, 2) == bytes([halt, 0])
            host.clear_halt(endpoint)
        assert answers(received + b"".join(host.packets())) == [1, 2, 3]
    assert greets(host)


def test_the_session_outlasts_a_bus_reset_and_a_new_configuration(board):
    host, device = board.host, Wire(board).device(settings_for())
    host.write(request(Type.HELLO, 1))
    host.control(0x00, 9, 0)
    assert host.control(0x80, 8, length=1) == b"\0"
    assert board.bench("in", host.address, DATA)["answer"] == "silence"
    for again in (host.configure, host.configure, host.enumerate):
        again()
        assert host.packets() == []
        device.push(empty_frames(1))
    assert (device.health.resets, device.health.retries) == (0, 0)


def test_a_reply_that_fills_its_last_packet_is_ended_by_an_empty_one(board):
    """A refusal is 13 bytes and a greeting 54 or so: some mix of them ends on a packet's edge."""
    host, sizes = board.host, []
    for kind in (Type.HELLO, Type.COSTS):
        host.write(request(kind, 0))
        sizes.append(len(b"".join(host.packets())))
    first = sizes[1]  # goes by itself, and the rest queue up behind it
    hellos, refusals = next(
        (h, r)
        for h in range(1, 16)
        for r in range(64)
        if (total := h * sizes[0] + r * sizes[1]) % 64 == 0 and first + total <= 1024
    )
    host.write(request(Type.COSTS, 0) * (1 + refusals) + request(Type.HELLO, 0) * hellos)
    board.bench("settle")
    lengths = [len(packet) for packet in host.packets()]
    assert lengths[0] == first and set(lengths[1:-1]) == {64} and lengths[-1] == 0


def test_a_host_that_stops_reading_cannot_stop_the_main_loop(board):
    device = Wire(board).device(settings_for())
    board.rest(5.1)
    device.push(empty_frames(1))
    for sequence in range(22):  # more than the queue holds
        board.host.write(request(Type.HELLO, sequence))
        assert board.bench("settle")
    assert not board.sounding
    board.rest(2.1)
    assert board.sounding and board.bench("state")["boots"] == 1
    kept = answers(b"".join(board.host.packets()))
    assert kept == list(range(len(kept))) and 10 < len(kept) < 22
    assert greets(board.host)


def test_a_host_that_writes_faster_than_the_firmware_reads_is_held_back(board):
    host, bench = board.host, board.bench
    data = bytes(1000) + request(Type.HELLO, 5)
    refused = 0
    while data:
        if bench("out", host.address, DATA, list(data[:64]), host.toggles[DATA]) == "ack":
            data, host.toggles[DATA] = data[64:], host.toggles[DATA] ^ 1
        else:
            refused += 1
            bench("step", 500)
    assert refused > 0 and answers(b"".join(host.packets())) == [5]
    assert Wire(board).device(settings_for()).costs().overruns == 0


def test_no_bulk_packet_is_offered_late_in_a_frame(board):
    """Erratum E15. The bench objects to such an offer, and a reply is ready at every phase."""
    host, bench = board.host, board.bench
    bench("frames")
    origin, waits = bench("state")["micros"], []
    for phase in range(0, 1000, 20):
        bench("advance", (phase - (bench("state")["micros"] - origin)) % 1000)
        began = bench("state")["micros"]
        assert greets(host)
        waits.append(bench("state")["micros"] - began)
    assert max(waits) > min(waits) + 200 and max(waits) < 1000
