- input: finer_and_coarser.yaml
  right: A coarse bin measures the sum of fine ones.
  values: [104.5388108, 65.8293673, 66.81441094, 39.16414497]
  uncertainties: [2.735704954, 2.951938677, 5.14265437, 3.609176469]
  chi2: 7.957027401
  ndf: 2
- input: densities.yaml
  right: Densities, each finer somewhere. The result has every edge.
  values: [2.297370237, 1.377037969, 0.7125755809, 0.3124286127, 0.1419289458]
  uncertainties: [0.0945233301, 0.05110833593, 0.03030515534, 0.02647095445, 0.02418898706]
  chi2: 1.660957409
  ndf: 3
- input: normalised.yaml
  right: Every bin is in the result, and no dropped bin decides it.
  values: [0.006781702794, 0.004724589229, 0.002606002878, 0.0008204255554]
  uncertainties: [0.0003265152666, 0.0001293683392, 9.377593462e-05, 5.795728732e-05]
  chi2: 2.815874147
  ndf: 3
- input: absolute_and_normalised.yaml
  right: B measures the shape only.
  values: [2.07430227, 1.353252934, 0.72473752, 0.2255254719]
  uncertainties: [0.06987818877, 0.08442915257, 0.04352442579, 0.02256380683]
  chi2: 0.1808017902
  ndf: 2
- input: ratio.yaml
  right: A sum, a ratio, a constraint and a derived quantity.
  values: {B_e: 0.1829301962, B_mu: 0.1743346321, B_h: 0.6427351717}
  uncertainties: {B_e: 0.003893655346, B_mu: 0.00354098319, B_h: 0.006659642488}
  chi2: 1.046611615
  ndf: 3
  derived:
    R: [3.513554268, 0.1088588631]
