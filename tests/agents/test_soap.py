import torch

from ma_dfrc.agents.training.soap import Soap


def error_left(kind):
    """Of a least-squares fit to features that are nearly the same."""
    generator = torch.Generator().manual_seed(0)
    common, own, truth = (torch.randn(s, generator=generator) for s in [(256, 1), (256, 8), (3, 8)])
    features, weights = common + 0.03 * own, torch.zeros(3, 8, requires_grad=True)
    optimizer = kind([weights], lr=0.03)
    for _ in range(1500):
        optimizer.zero_grad()
        (features @ (weights - truth).T).square().mean().backward()
        optimizer.step()
    return (weights - truth).norm() / truth.norm()


def test_it_finds_the_directions_that_adam_barely_moves_in():
    assert error_left(Soap) < error_left(torch.optim.Adam) / 5
