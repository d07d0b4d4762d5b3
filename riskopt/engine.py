"""This module is the engine's facade: all that a kind may import of the problem, the methods and the driver."""

from riskopt.analysis.assessment import (
    Assessed,
    assess,
    design_values,
    designed_for_index,
    place,
    plain_form_indices,
    size,
    sized_and_assessed,
)
from riskopt.analysis.driver.answers import Alternatives, Answer, iterate
from riskopt.analysis.driver.core import Driver
from riskopt.analysis.driver.correction import shifted
from riskopt.analysis.driver.verification import CheckedIndex, DecidingIndex, Judge, within
from riskopt.analysis.policies.rules import Schedule, SystemPolicy, ThresholdRule
from riskopt.analysis.policies.simulator import PolicySimulator
from riskopt.analysis.policies.system import Cohort, InspectedSystem, InspectionMethod
from riskopt.analysis.policies.tally import SimulatedYear, Tally
from riskopt.analysis.size_curves import SizeCurves
from riskopt.analysis.trials import Trial, TrialSolver, trial_solvers
from riskopt.checkpoints import Log
from riskopt.checkpoints import step as checkpoint
from riskopt.reliability.breakpoints import Breakpoints
from riskopt.reliability.correction import DesignSpace
from riskopt.reliability.designs import Designs
from riskopt.reliability.fingerprint import fingerprint
from riskopt.reliability.lifetime.span import AGE
from riskopt.reliability.limit_state import coordinate
from riskopt.reliability.losses.failure_sample import can_sample, values_given_failure
from riskopt.reliability.losses.quadrature import weighted_values
from riskopt.reliability.methods.interface import Failure
from riskopt.reliability.methods.life_sampler import LifeSampler
from riskopt.reliability.methods.weighted_lives import WeightedLives, estimate_of_replicates
from riskopt.reliability.problem import Observation
from riskopt.reliability.sampling.estimators import SampleEstimate
from riskopt.reliability.sizing import switching_points
from riskopt.reliability.sizing.design_equations import DesignEquations
from riskopt.reliability.sizing.interior_point import CheapestDesign
from riskopt.reliability.surrogate.outputs import readings
from riskopt.reliability.systems.elements import ELEMENT
from riskopt.reliability.target_curves import SizingRule, TargetCurves, obstacle, trace
from riskopt.reliability.updating.evidence import Evidence

__all__ = [
    "AGE",
    "ELEMENT",
    "Alternatives",
    "Answer",
    "Assessed",
    "Breakpoints",
    "CheapestDesign",
    "CheckedIndex",
    "Cohort",
    "DecidingIndex",
    "DesignEquations",
    "DesignSpace",
    "Designs",
    "Driver",
    "Evidence",
    "Failure",
    "InspectedSystem",
    "InspectionMethod",
    "Judge",
    "LifeSampler",
    "Log",
    "Observation",
    "PolicySimulator",
    "SampleEstimate",
    "Schedule",
    "SimulatedYear",
    "SizeCurves",
    "SizingRule",
    "SystemPolicy",
    "Tally",
    "TargetCurves",
    "ThresholdRule",
    "Trial",
    "TrialSolver",
    "WeightedLives",
    "assess",
    "can_sample",
    "checkpoint",
    "coordinate",
    "design_values",
    "designed_for_index",
    "estimate_of_replicates",
    "fingerprint",
    "iterate",
    "obstacle",
    "place",
    "plain_form_indices",
    "readings",
    "shifted",
    "size",
    "sized_and_assessed",
    "switching_points",
    "trace",
    "trial_solvers",
    "values_given_failure",
    "weighted_values",
    "within",
]
