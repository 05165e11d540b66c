"""Builds the native kernel. Without a working C++ compiler the install goes on without it."""

from glob import glob

from setuptools import Extension, setup

kernel = Extension(
    "bilinear.runtime._kernel",
    sources=sorted(glob("bilinear/runtime/kernel/*.cpp")),
    depends=sorted(glob("bilinear/runtime/kernel/*.h")),
    language="c++",
    define_macros=[("Py_LIMITED_API", "0x030B0000")],
    extra_compile_args=[
        "-std=c++17",
        "-O2",
        "-g1",
        "-ffp-contract=fast",
        "-fvisibility=hidden",
        "-pthread",
    ],
    extra_link_args=["-pthread"],
    py_limited_api=True,
    optional=True,
)

setup(ext_modules=[kernel], options={"bdist_wheel": {"py_limited_api": "cp311"}})
