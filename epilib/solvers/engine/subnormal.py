"""Make results below 2.2e-308 round to zero, on x86 processors.

An infection that dies out would otherwise stay for ever at the least subnormal number, on which
Intel's arithmetic is some twenty times slower. The mode belongs to the thread, and is put back.
"""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .simd import intrinsic

FLUSH_TO_ZERO = 1 << 15  # in the control register MXCSR
_X86 = platform.machine().lower() in ("x86_64", "amd64")


def _through_memory(builder: Any, instruction: str, mode: Any) -> Any:
    """Emit an instruction that reads or writes the mode in memory, and return what is there.

    The `instruction` is x86's "stmxcsr" (read) or "ldmxcsr" (write), and `mode` the value that the
    memory holds first. On other processors none is emitted.
    """
    slot = cgutils.alloca_once_value(builder, mode)
    if _X86:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
        call = cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{instruction}")
        builder.call(call, [builder.bitcast(slot, cgutils.voidptr_t)])
    return builder.load(slot)


@intrinsic
def get_mode(typing: Any) -> Any:
    """Return the thread's floating-point mode."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _through_memory(builder, "stmxcsr", ir.IntType(32)(0))

    return types.int32(), lower


@intrinsic
def set_mode(typing: Any, mode: Any) -> Any:
    """Set the thread's floating-point mode."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _through_memory(builder, "ldmxcsr", values[0])

    return types.void(types.int32), lower
