# RL Baselines3 Zoo:
#   python -m rl_zoo3.train --algo ppo --env CovertDFRC-v0 --gym-packages ma_dfrc \
#     --conf-file examples/rl_zoo_ppo.yml --log-folder runs/zoo
CovertDFRC-v0: &defaults
  # It reads its moves from the observation, so do not normalise that.
  policy: ma_dfrc.agents.AntennaPolicy
  # The reward that `ma-dfrc train` learns from. Zoo's evaluations still see the true one.
  vec_env_wrapper: ma_dfrc.agents.VecShapedReward
  n_timesteps: 300000
  n_envs: 64
  n_steps: 32
  batch_size: 256
  n_epochs: 2
  learning_rate: lin_2e-3
  gamma: 0.995
  gae_lambda: 0.9

CovertDFRCColluding-v0: *defaults
CovertDFRCHeld-v0: *defaults
CovertDFRCJoint-v0: *defaults
CovertDFRCPilot-v0: *defaults
CovertDFRCPlane-v0: *defaults
CovertDFRCTracking-v0:
  <<: *defaults
  gamma: 0.96

# SB3's own policy and defaults.
CovertDFRCLocal-v0: &stock
  policy: MlpPolicy
  n_timesteps: 100000
CovertDFRCLocalContinuous-v0: *stock

# PPO_FOR_BEAMS of agents/training/recipes.py, with one step for each design.
CovertDFRCBeams-v0:
  policy: MlpPolicy
  env_kwargs: {episode_steps: 1}
  policy_kwargs: {log_std_init: -4.8}
  n_timesteps: 512000
  n_envs: 128
  n_steps: 1
  batch_size: 128
  n_epochs: 1
  learning_rate: 0.0001
  gamma: 0
  vf_coef: 0
