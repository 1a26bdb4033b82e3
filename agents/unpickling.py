"""Reading the pickles in and beside an SB3 zip. They may name only the classes listed here."""

import inspect
import io
import pickle
from typing import Any

import torch

from ma_dfrc.errors import InputError

_SB3 = "stable_baselines3"
_NAMES = {
    "collections": "OrderedDict deque",
    "numpy": "dtype ndarray",
    "numpy._core.multiarray": "_reconstruct scalar",
    "numpy._core.numeric": "_frombuffer",
    "numpy.random._pcg64": "PCG64",  # a space keeps its generator
    "numpy.random._pickle": "__bit_generator_ctor __generator_ctor",
    "numpy.random.bit_generator": "SeedSequence __pyx_unpickle_SeedSequence",
    "gymnasium.spaces.box": "Box",
    "gymnasium.spaces.dict": "Dict",
    "gymnasium.spaces.discrete": "Discrete",
    "gymnasium.spaces.multi_binary": "MultiBinary",
    "gymnasium.spaces.multi_discrete": "MultiDiscrete",
    f"{_SB3}.common.policies": "ActorCriticPolicy MultiInputActorCriticPolicy ActorCriticCnnPolicy",
    f"{_SB3}.common.running_mean_std": "RunningMeanStd",
    f"{_SB3}.common.torch_layers": "FlattenExtractor CombinedExtractor NatureCNN",
    f"{_SB3}.common.sb2_compat.rmsprop_tf_like": "RMSpropTFLike",
    f"{_SB3}.common.type_aliases": "TrainFreq TrainFrequencyUnit",
    f"{_SB3}.common.vec_env.vec_normalize": "VecNormalize",
    f"{_SB3}.dqn.policies": "DQNPolicy MultiInputPolicy CnnPolicy",
    f"{_SB3}.sac.policies": "SACPolicy MultiInputPolicy CnnPolicy",
    f"{_SB3}.td3.policies": "TD3Policy MultiInputPolicy CnnPolicy",
    "sb3_contrib.common.maskable.policies": "MaskableActorCriticPolicy "
    "MaskableMultiInputActorCriticPolicy MaskableActorCriticCnnPolicy",
    "ma_dfrc.agents.policies": "AntennaPolicy ChannelPolicy",
    "ma_dfrc.agents.blueprint": "Blueprint",
    "ma_dfrc.envs.layout": "Layout",
}
_TORCH_CLASSES = [  # what ``policy_kwargs`` can choose: activations and optimizers
    torch.nn.Identity,
    *(getattr(torch.nn, name) for name in torch.nn.modules.activation.__all__),
    *filter(inspect.isclass, vars(torch.optim).values()),
]
_KNOWN = {(module, name) for module, names in _NAMES.items() for name in names.split()}
_KNOWN |= {(kind.__module__, kind.__name__) for kind in _TORCH_CLASSES}

OWN_CODE = "load it in a module of your own, and name it with --agent module:name, or pass it on"


def unpickle(content: bytes) -> Any:
    """As ``pickle.loads``, but any other class or function is refused before it is imported."""
    return _Unpickler(io.BytesIO(content)).load()


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        module = module.replace("numpy.core.", "numpy._core.")  # NumPy 1 wrote the former
        if (module, name) not in _KNOWN:
            named = f"{module}.{name}"
            what = "a class or function" if module.startswith("cloudpickle") else f"{named:.80}"
            raise InputError(
                f"holds {what} that is no part of a stock model, and opening a file runs no code; "
                f"if you trust it, {OWN_CODE}"
            )
        return super().find_class(module, name)
