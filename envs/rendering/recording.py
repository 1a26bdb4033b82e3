"""An episode as an animation."""

from io import BytesIO
from typing import Any

import gymnasium
from PIL import Image

from ma_dfrc.scene import Scene

from ..episodes import Episode, run_episode

_LAST_FRAME_MS = 2000


def record(
    env: gymnasium.Env[Any, Any], policy: Any, *, seed: int, scene: Scene, animated: bool
) -> tuple[Episode, bytes]:
    """An episode of an ``rgb_array`` environment, with its GIF or else its last frame as a PNG."""
    filming = gymnasium.wrappers.RenderCollection(env) if animated else env
    episode = run_episode(filming, policy, seed=seed, scene=scene)
    frames: Any = filming.render()
    file = BytesIO()
    if animated:
        images = [
            Image.fromarray(frame).quantize(64, Image.Quantize.FASTOCTREE) for frame in frames
        ]
        pauses = [1000 // env.metadata["render_fps"]] * (len(images) - 1) + [_LAST_FRAME_MS]
        images[0].save(
            file, "GIF", save_all=True, append_images=images[1:], duration=pauses, loop=0
        )
    else:
        Image.fromarray(frames).save(file, "PNG", optimize=True)
    return episode, file.getvalue()
