data {
  int N;
  int J;
  matrix[N, 3] x;
  array[N] int group;
  array[N] int y;
}
parameters {
  real mu;
  real<lower=0> tau;
  vector[3] beta;
  vector[J] z;
}
model {
  mu ~ normal(0, 2);
  tau ~ normal(0, 2);
  beta ~ normal(0, 2);
  z ~ std_normal();
  y ~ bernoulli_logit(mu + tau * z[group] + x * beta);
}
