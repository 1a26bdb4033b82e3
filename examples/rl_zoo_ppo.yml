# RL Baselines3 Zoo:
#   python -m rl_zoo3.train --algo ppo --env CovertDFRC-v0 --gym-packages ma_dfrc \
#     --conf-file examples/rl_zoo_ppo.yml --log-folder runs/zoo
CovertDFRC-v0: &defaults
  policy: ma_dfrc.agents.AntennaPolicy
  n_timesteps: 500000
  n_envs: 32
  n_steps: 64
  batch_size: 256
  n_epochs: 2
  learning_rate: lin_1e-3
  gamma: 0.9
  gae_lambda: 0.9
  # The policy reads its moves from the observation, so only the reward may be scaled.
  normalize: "{'norm_obs': False, 'norm_reward': True}"

CovertDFRCColluding-v0: *defaults
CovertDFRCHeld-v0: *defaults
CovertDFRCJoint-v0: *defaults
CovertDFRCTracking-v0: *defaults
