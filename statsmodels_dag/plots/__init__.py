"""Pictures. matplotlib is imported when the first one is drawn."""

from ._components import plot_components
from ._curves import plot_curve, plot_disaggregation, plot_spectrum
from ._diagnostics import plot_diagnostics, plot_volatility, plot_volatility_diagnostics
from ._forecast import Outlook, chosen_variables, plot_backtest, plot_forecast, usual_steps
from ._giw import plot_chart, plot_levels
from ._graph import plot_graph
from ._joint import plot_nowcast, plot_outlooks
from ._local_level import plot_auxiliary_residuals, plot_disturbances, plot_filter, plot_smoother
from ._scales import Panel, plot_correlation, plot_profile, plot_scales

__all__: list[str] = []
