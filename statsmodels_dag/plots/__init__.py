"""Pictures. matplotlib is imported when the first one is drawn."""

from ._backtest import plot_backtest
from ._correlation import plot_correlation
from ._diagnostics import plot_diagnostics
from ._disaggregation import plot_disaggregation
from ._forecast import Outlook, plot_forecast, usual_steps
from ._giw import plot_chart, plot_levels
from ._graph import plot_graph
from ._irregular import plot_curve, plot_spectrum
from ._local_level import plot_auxiliary_residuals, plot_disturbances, plot_filter, plot_smoother
from ._profile import plot_profile
from ._scales import Panel, plot_scales
from ._volatility import plot_volatility, plot_volatility_diagnostics

__all__: list[str] = []
