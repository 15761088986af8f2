"""A second device for a machine that has none.

Its tensors are ordinary ones whose storage carries a mark. While `StandIn` is active they report
the device, and every torch call from Python fails where CUDA or Apple's MPS would. It also counts
the calls that would make the host wait. It cannot see inside kernels or autograd's engine.
"""

from collections import Counter

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves

DEVICE = torch.device("ipu")  # a name that torch knows, and has no backend for
WAITS = {"item", "tolist", "nonzero", "unique", "equal", "allclose", "masked_select", "bincount"}
WAITS |= {"__bool__", "__float__", "__int__", "__index__", "__format__", "__contains__"}
MAY_MIX = {"__set__", "_has_compatible_shallow_copy_type", "expand_as", "view_as"}
NOT_DETERMINISTIC = {"adaptive_avg_pool2d", "adaptive_max_pool2d", "interpolate", "grid_sample"}


def is_there(tensor):
    return hasattr(tensor.untyped_storage(), "on_stand_in")


def tensors_in(*values):
    return [each for each in tree_leaves(values) if isinstance(each, Tensor)]


def marked(result):
    for tensor in tensors_in(result):
        if tensor.dtype == torch.float64:
            raise TypeError("the stand-in device has no float64")
        tensor.untyped_storage().on_stand_in = True
    return result


class StandIn(TorchFunctionMode):
    def __init__(self):
        super().__init__()
        self.waits = Counter()

    def __torch_function__(self, func, types, args=(), kwargs=None):
        kwargs, name = dict(kwargs or {}), func.__name__
        if name in ("to", "cpu"):
            return self.move(args[0], *(("cpu",) if name == "cpu" else args[1:]), **kwargs)
        if name == "_parse_to":
            return func(*args, **kwargs)
        if kwargs.get("device") is not None:
            return self.create(func, args, kwargs)
        tensors = tensors_in(args, kwargs)
        there = [is_there(each) for each in tensors]
        if not any(there):
            return func(*args, **kwargs)
        if name == "__get__" and func.__self__.__name__ in ("device", "is_cpu"):
            return DEVICE if func.__self__.__name__ == "device" else False
        if name == "copy_":
            if there[0] and args[1].dtype == torch.float64:
                raise TypeError("the stand-in device has no float64")
            self.waits["copy_"] += there[0] != there[1] and not kwargs.get("non_blocking")
            return func(*args, **kwargs)
        self.check(name, args, kwargs, tensors, there)
        return marked(func(*args, **kwargs))

    def check(self, name, args, kwargs, tensors, there):
        if name in ("numpy", "__array__"):
            raise TypeError("a tensor on the stand-in device needs .cpu() before NumPy")
        behind = [x for x, here in zip(tensors, there, strict=True) if not here and x.dim()]
        if name in ("__getitem__", "__setitem__") and there[0]:  # indices may come from the host
            masks = [each for each in tensors_in(args[1]) if each.dtype == torch.bool]
            lists = isinstance(args[1], tuple) and any(isinstance(x, list) for x in args[1])
            self.waits["index"] += bool(masks or behind or lists)
        elif behind and name not in MAY_MIX:
            raise RuntimeError(f"{name} got tensors on two devices")
        if name in WAITS or (name == "one_hot" and len(args) + len(kwargs) == 1):
            self.waits[name] += 1
        if name == "adaptive_avg_pool1d" and args[0].shape[-1] % args[1]:
            raise RuntimeError("adaptive pooling on MPS needs sizes that divide")
        risky = name in NOT_DETERMINISTIC or (name == "adaptive_avg_pool1d" and args[1] != 1)
        if risky and args[0].requires_grad and torch.are_deterministic_algorithms_enabled():
            raise RuntimeError(f"{name} has no deterministic backward pass on CUDA")

    def create(self, func, args, kwargs):
        if torch.device(kwargs["device"]).type != DEVICE.type:
            return func(*args, **kwargs)
        if kwargs.get("generator"):
            raise RuntimeError("a generator of the host cannot draw on the stand-in device")
        copies = func in (torch.tensor, torch.as_tensor)
        self.waits["tensor"] += copies
        result = func(*args, **kwargs | {"device": "cpu"})
        return marked(result.clone() if copies else result)

    def move(self, tensor, *args, copy=False, **kwargs):
        device, dtype, non_blocking, _ = torch._C._nn._parse_to(*args, **kwargs)
        was = is_there(tensor)
        if args and isinstance(args[0], Tensor):
            goes = is_there(args[0])
        else:
            goes = was if device is None else device.type == DEVICE.type
        self.waits["to"] += was != goes and (was or not non_blocking)
        result = tensor.to(dtype or tensor.dtype, copy=copy or was != goes)
        return marked(result) if goes else result
