// The models of models.py, and one with Stan's other types. An array of size zero switches a part off.
data {
  int N;
  array[N] int counts;
  vector[3] concentrations;
  real eta;
  int hard;
  int types;
  int directions;
}
parameters {
  real<lower=0> rate;
  simplex[3] w;
  corr_matrix[3] C;

  array[hard] real<lower=-pi(), upper=pi()> angle;
  array[hard] real cut;
  array[hard] real<lower=0> free;

  array[types] tuple(real<lower=0>, vector[2]) t;
  array[types] complex z;
  array[types] column_stochastic_matrix[3, 2] K;
  array[types] sum_to_zero_vector[3] contrast;
  array[types] cholesky_factor_corr[2] L;

  array[directions] unit_vector[3] direction;
}
transformed parameters {
  real wait = 1 / rate;
}
model {
  rate ~ gamma(2, 1);
  counts ~ poisson(rate);
  w ~ dirichlet(concentrations);
  C ~ lkj_corr(eta);
  for (i in 1:hard) {
    angle[i] ~ von_mises(1, 3);
    if (cut[i] < 0) reject("cut is negative");
    cut[i] ~ normal(2.5, 1);
    free[i] ~ gamma(3, 1);
  }
  for (i in 1:types) {
    t[i].1 ~ gamma(3, 1);
    t[i].2 ~ normal([1, -1], 1);
    get_real(z[i]) ~ normal(1, 1);
    get_imag(z[i]) ~ normal(2, 1);
    K[i][:, 1] ~ dirichlet([4, 4, 3]);
    K[i][:, 2] ~ dirichlet([2, 3, 5]);
    contrast[i] ~ normal([1, 0.5, -1.5], 1);
    L[i] ~ lkj_corr_cholesky(eta);
  }
  for (i in 1:directions) target += 2 * direction[i][1];
}
generated quantities {
  real r = C[2, 1];
}
