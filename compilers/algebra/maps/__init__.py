"""Lazy, exact linear maps: a few kinds of node, one to a module."""

from compilers.algebra.maps.base import LinearMap
from compilers.algebra.maps.blocks import Block, Blocks, block_diagonal, hstack, summed, vstack
from compilers.algebra.maps.composition import Composition, compose, factors_of
from compilers.algebra.maps.fourier import Fourier
from compilers.algebra.maps.kronecker import Kronecker, kronecker
from compilers.algebra.maps.matrix import Matrix
from compilers.algebra.maps.powers import Powers, scaling
from compilers.algebra.maps.real_part import RealPart
from compilers.algebra.maps.strided import Strided, ones
from compilers.algebra.maps.window import Window, identity, reversal, window

__all__ = [
    "Block",
    "Blocks",
    "Composition",
    "Fourier",
    "Kronecker",
    "LinearMap",
    "Matrix",
    "Powers",
    "RealPart",
    "Strided",
    "Window",
    "block_diagonal",
    "compose",
    "factors_of",
    "hstack",
    "identity",
    "kronecker",
    "ones",
    "reversal",
    "scaling",
    "summed",
    "vstack",
    "window",
]
