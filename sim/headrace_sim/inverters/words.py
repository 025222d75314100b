"""Numbers and text in Modbus registers, and the codes of a refusal."""

ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3


def word(value: float) -> int:
    return int(round(value)) & 0xFFFF  # noqa: RUF046


def signed(value: int) -> int:
    return value - 0x10000 if value & 0x8000 else value


def long(high: int, low: int) -> int:
    return signed(high) * 0x10000 + low


def put_long(
    registers: dict[int, int], address: int, value: float, low_first: bool = False
) -> None:
    whole = int(round(value))  # noqa: RUF046
    registers[address + low_first] = whole >> 16 & 0xFFFF
    registers[address + (not low_first)] = whole & 0xFFFF


def put_text(registers: dict[int, int], address: int, text: bytes) -> None:
    for at in range(len(text) // 2):
        registers[address + at] = text[2 * at] << 8 | text[2 * at + 1]
