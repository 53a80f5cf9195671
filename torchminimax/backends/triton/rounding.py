"""Product, division and square root as IEEE 754 has them.

Some Tritons, 3.2 among them, compile `div_rn` and `sqrt_rn` to instructions that flush subnormals to zero.
Others, 3.5 and 3.6, pack products in pairs for Blackwell, whose assembler then fuses them with a sum. So the
instructions are spelled out, except for the interpreter, which runs no assembly and rounds as it should.
"""

import triton
import triton.language as tl

from .launch import INTERPRETED

_INTERPRETED = tl.constexpr(INTERPRETED)


@triton.jit
def multiply(x: tl.tensor, y: tl.tensor) -> tl.tensor:
    """For every product that feeds a sum."""
    if _INTERPRETED:
        product = x * y
    else:
        product = tl.inline_asm_elementwise("mul.rn.f32 $0, $1, $2;", "=r,r,r", [x, y], tl.float32, True, 1)
    return product


@triton.jit
def divide(x: tl.tensor, y: tl.tensor) -> tl.tensor:
    if _INTERPRETED:
        quotient = tl.div_rn(x, y)
    else:
        quotient = tl.inline_asm_elementwise("div.rn.f32 $0, $1, $2;", "=r,r,r", [x, y], tl.float32, True, 1)
    return quotient


@triton.jit
def sqrt(x: tl.tensor) -> tl.tensor:
    if _INTERPRETED:
        root = tl.sqrt_rn(x)
    else:
        root = tl.inline_asm_elementwise("sqrt.rn.f32 $0, $1;", "=r,r", [x], tl.float32, True, 1)
    return root
