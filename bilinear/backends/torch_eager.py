"""When tensors may skip PyTorch's dispatch, which takes longer than a short product."""

import sys
from typing import Any

import torch
from torch.autograd.forward_ad import unpack_dual

# PyTorch has no public way to ask whether anything is listening. A release that lacks one of
# these gets the custom operator at every call.
_LISTENERS = [
    getattr(owner, name, lambda: True)
    for owner, name in (
        (torch.jit, "is_tracing"),
        (torch._C, "_are_functorch_transforms_active"),
        (torch._C, "_len_torch_dispatch_stack"),
        (torch.autograd, "_profiler_enabled"),
    )
]


def is_unobserved(*tensors: Any) -> bool:
    """Whether these are ordinary tensors in memory, and no compiler or transform looks on."""
    if torch.compiler.is_compiling() or any(is_active() for is_active in _LISTENERS):
        return False
    return all(map(_is_ordinary, tensors))


def is_traced() -> bool:
    """Whether a graph is being made, which will outlive this call."""
    proxies = sys.modules.get("torch.fx.experimental.proxy_tensor")
    if torch.compiler.is_compiling() or torch.jit.is_tracing():
        return True
    return proxies is not None and proxies.get_proxy_mode() is not None


def needs_gradient(*tensors: Any) -> bool:
    """Whether autograd follows any of these, backwards or forwards."""
    is_recording = torch.is_grad_enabled()
    return any(
        (is_recording and x.requires_grad) or unpack_dual(x).tangent is not None for x in tensors
    )


def _is_ordinary(x: Any) -> bool:
    try:
        return type(x) in (torch.Tensor, torch.nn.Parameter) and x.is_cpu and x.data_ptr() != 0
    except RuntimeError:  # it wraps another tensor, or is sparse
        return False
