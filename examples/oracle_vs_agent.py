"""The shipped agent against the oracle, scene by scene, both judged by ``evaluate``.

python examples/oracle_vs_agent.py --scenes 10
"""

import argparse

import gymnasium

from ma_dfrc import Scenario, evaluate
from ma_dfrc.agents import pretrained
from ma_dfrc.optim import solve


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, choices=range(1, 10_001), default=10, metavar="N")
    options = parser.parse_args()

    scenario, agent = Scenario(), pretrained("CovertDFRC-v0")
    env = gymnasium.make("ma_dfrc:CovertDFRC-v0", scenario=scenario)
    agent_total = oracle_total = 0.0
    print("scene   agent  oracle  (covert rate, bit/s/Hz)")
    for seed in range(options.scenes):
        scene = scenario.sample(seed, split="test")
        observation, _ = env.reset(options={"scene": scene})
        truncated = False
        while not truncated:
            action, _ = agent.predict(observation, deterministic=True)
            observation, _, _, truncated, _ = env.step(action)
        agent_rate = evaluate(scene, env.get_wrapper_attr("design")).covert_rate
        oracle_rate = solve(scene, "oracle").report.covert_rate
        agent_total, oracle_total = agent_total + agent_rate, oracle_total + oracle_rate
        print(f"{seed:5d} {agent_rate:7.2f} {oracle_rate:7.2f}")
    print(f"The agent reaches {agent_total / oracle_total:.1%} of the oracle.")


if __name__ == "__main__":
    main()
