from factorbands._forecast.quantiles import QuantileResult as QuantileResult
