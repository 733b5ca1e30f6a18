// A conjugate model with all its constants. An array of size zero switches its wall off.
data {
  int N;
  array[N] int counts;
  vector[3] concentrations;
  int hard;
}
parameters {
  real<lower=0> rate;
  simplex[3] w;
  corr_matrix[2] C;
  array[hard] real cut;
}
transformed parameters {
  real wait = 1 / rate;
}
model {
  target += gamma_lpdf(rate | 2, 1);
  target += poisson_lpmf(counts | rate);
  target += dirichlet_lpdf(w | concentrations);
  target += beta_lpdf((C[2, 1] + 1) / 2 | 3, 3) - log(2);
  for (i in 1:hard) {
    if (cut[i] < 0) reject("cut is negative");
    cut[i] ~ normal(2.5, 1);
  }
}
