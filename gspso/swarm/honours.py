"""The features that the swarms' repairs and their kernels keep. This is known before torch is imported."""

from gspso.case.features import CHANGING_DATA, CLASSIC, Method

REPAIRS = {
    "economic": Method("the economic repair", CLASSIC | CHANGING_DATA),
    "plain": Method("the plain repair", CLASSIC | CHANGING_DATA),
}
KERNELS = Method("the C++ kernels", CLASSIC | CHANGING_DATA)
