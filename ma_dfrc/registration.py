"""Gymnasium ids. Entry points are strings, so registering imports no environment code."""

import gymnasium

from .tasks import TASKS

ENV_IDS = tuple(TASKS)


def entry_points(env_id: str) -> tuple[str, str]:
    """The names in ``ma_dfrc.envs`` that make an id's two forms. Stored datasets hold them."""
    name = env_id.removesuffix("-v0")
    return f"{name}Env", f"{name}VectorEnv"


def register_envs() -> None:
    """Register every id that is not registered yet."""
    for env_id in ENV_IDS:
        single, vector = (f"ma_dfrc.envs:{name}" for name in entry_points(env_id))
        if env_id not in gymnasium.registry:
            gymnasium.register(env_id, entry_point=single, vector_entry_point=vector)
