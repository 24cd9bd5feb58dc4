"""Lists that are kept as a bit for each entry of a longer list, which several blocks share."""

from collections.abc import Callable

from llvmlite import ir
from numba.core import cgutils

from parsph.jit.lanes.values import INT32, INT64

WORD = 64  # marks
_BYTE = 8
_ROWS, _PLACES = ir.VectorType(INT32, _BYTE), ir.VectorType(ir.IntType(8), _BYTE)


def _words(builder: ir.IRBuilder, length: ir.Value) -> ir.Value:
    return builder.udiv(builder.add(length, INT64(WORD - 1)), INT64(WORD))


def thin_out(
    builder: ir.IRBuilder,
    marks: ir.Value,
    length: ir.Value,
    stays: Callable[[ir.Value], ir.Value],
    thinned: ir.Value,
) -> ir.Value:
    """Writes the marks at whose places `stays` holds to `thinned`, and returns how many they are."""
    count, left, kept = (cgutils.alloca_once_value(builder, INT64(0)) for _ in range(3))
    with cgutils.for_range(builder, _words(builder, length)) as word:
        builder.store(builder.load(builder.gep(marks, [word.index])), left)
        builder.store(INT64(0), kept)
        head, body, end = (builder.append_basic_block(name) for name in ("marks", "mark", "marked"))
        builder.branch(head)
        builder.position_at_end(head)
        bits = builder.load(left)
        builder.cbranch(builder.icmp_unsigned("!=", bits, INT64(0)), body, end)
        builder.position_at_end(body)
        bit = builder.cttz(bits, cgutils.true_bit)
        stayed = builder.zext(stays(builder.add(builder.mul(word.index, INT64(WORD)), bit)), INT64)
        builder.store(builder.or_(builder.load(kept), builder.shl(stayed, bit)), kept)
        builder.store(builder.and_(bits, builder.sub(bits, INT64(1))), left)
        builder.branch(head)
        builder.position_at_end(end)
        builder.store(builder.load(kept), builder.gep(thinned, [word.index]))
        builder.store(builder.add(builder.load(count), builder.ctpop(builder.load(kept))), count)
    return builder.load(count)


def _places_of_marks(module: ir.Module) -> ir.Value:
    """For each byte, the places of its set bits, in a byte each."""
    name = "places_of_marks"
    if name not in module.globals:
        places = (bytes(bit for bit in range(_BYTE) if byte >> bit & 1) for byte in range(1 << _BYTE))
        table = cgutils.make_bytearray(b"".join(some.ljust(_BYTE, b"\0") for some in places))
        cgutils.global_constant(module, name, table)
    return module.globals[name].bitcast(_PLACES.as_pointer())


def gather(
    builder: ir.IRBuilder, entries: ir.Value, marks: ir.Value, length: ir.Value, room: ir.Value
) -> None:
    """Copies the marked entries to `room`, eight at a time. Both need a word's worth of slack."""
    table, used = _places_of_marks(builder.module), cgutils.alloca_once_value(builder, room)
    with cgutils.for_range(builder, _words(builder, length)) as word:
        bits, end = builder.load(builder.gep(marks, [word.index])), builder.load(used)
        source = builder.gep(entries, [builder.mul(word.index, INT64(WORD))])
        source = builder.bitcast(source, _ROWS.as_pointer())
        for part in range(WORD // _BYTE):
            byte = builder.and_(builder.lshr(bits, INT64(_BYTE * part)), INT64(0xFF))
            rows = builder.load(builder.gep(source, [INT64(part)]), align=4)
            places = builder.zext(builder.load(builder.gep(table, [byte]), align=1), _ROWS)
            chosen = rows
            for lane in map(INT32, range(_BYTE)):  # LLVM makes one permutation of this
                row = builder.extract_element(rows, builder.extract_element(places, lane))
                chosen = builder.insert_element(chosen, row, lane)
            builder.store(chosen, builder.bitcast(end, _ROWS.as_pointer()), align=4)
            end = builder.gep(end, [builder.ctpop(byte)])
        builder.store(end, used)
