"""The kinds of test and of analysis, by the names that commands and JSON use."""

from enum import StrEnum

# Rows this many seconds apart, or more, can each be a test point.
SPARSE_LOG = 300


class Method(StrEnum):
    STEADY_STATE = "steady-state"
    QUASI_DYNAMIC = "quasi-dynamic"
    POINTS = "points"
    TIME_CONSTANT = "time-constant"
    IAM = "iam"
    HEAT_LOSS = "heat-loss"
    FLOW_SWEEP = "flow-sweep"
