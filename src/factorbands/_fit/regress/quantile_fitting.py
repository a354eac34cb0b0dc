from factorbands._fit.regress.fitting import regress_quantiles as regress_quantiles
