"""Stochastic epidemic models in several groups: declare one, analyse it, simulate it.

Figures are in `epilib.plots` and live explorers in `epilib.explorers`. Importing `epilib` loads
neither.
"""

from . import old_names
from .analysis.algebra import Symbolic as Symbolic
from .analysis.algebra import generator as generator
from .analysis.algebra import symbolic as symbolic
from .analysis.equilibria import disease_free_equilibrium as disease_free_equilibrium
from .analysis.graphs import laplacian_cofactors as laplacian_cofactors
from .analysis.graphs import spanning_trees as spanning_trees
from .analysis.reproduction import Linearisation as Linearisation
from .analysis.reproduction import endemic_equilibrium as endemic_equilibrium
from .analysis.reproduction import is_irreducible as is_irreducible
from .analysis.reproduction import linearise as linearise
from .analysis.reproduction import next_generation_matrix as next_generation_matrix
from .analysis.reproduction import r0 as r0
from .analysis.reproduction import r0_stochastic as r0_stochastic
from .analysis.reproduction import spectral_abscissa as spectral_abscissa
from .analysis.reproduction import spectral_radius as spectral_radius
from .data import Labelled as Labelled
from .data import beta_from_contacts as beta_from_contacts
from .data import final_size as final_size
from .data import read_contacts as read_contacts
from .data import read_counts as read_counts
from .data import read_population as read_population
from .data import reciprocal as reciprocal
from .declaration.environment import OrnsteinUhlenbeck as OrnsteinUhlenbeck
from .declaration.environment import Regimes as Regimes
from .declaration.environment import Switching as Switching
from .declaration.families import multigroup_seir as multigroup_seir
from .declaration.families import multigroup_sir as multigroup_sir
from .declaration.families import multigroup_sis as multigroup_sis
from .declaration.families import vital_sir as vital_sir
from .declaration.model import Model as Model
from .declaration.schedule import Schedule as Schedule
from .declaration.terms import Flow as Flow
from .declaration.terms import Move as Move
from .declaration.terms import Noise as Noise
from .inference.counts import Counts as Counts
from .inference.fitting import fit as fit
from .inference.likelihood import FitWarning as FitWarning
from .inference.likelihood import log_likelihood as log_likelihood
from .selfcheck import SelfCheck as SelfCheck
from .solvers.estimates import Estimate as Estimate
from .solvers.estimates import estimate as estimate
from .solvers.ode import solve_ode as solve_ode
from .solvers.results import Run as Run
from .solvers.results import Solution as Solution
from .solvers.simulation import DomainWarning as DomainWarning
from .solvers.simulation import StepWarning as StepWarning
from .solvers.simulation import simulate as simulate
from .solvers.steps import suggest_step as suggest_step
from .thresholds.critical import CriticalNoise as CriticalNoise
from .thresholds.critical import critical_noise as critical_noise
from .thresholds.lyapunov import lyapunov_exponent as lyapunov_exponent
from .thresholds.moments import moment_exponent as moment_exponent
from .thresholds.theorems import check_theorems as check_theorems
from .thresholds.theorems.report import Hypothesis as Hypothesis
from .thresholds.theorems.report import Report as Report
from .thresholds.theorems.report import Theorem as Theorem

__version__ = "1.1.0"
__getattr__ = old_names.attribute
