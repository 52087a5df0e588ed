"""Two ways to average, written against `Program` alone. Both need only one-way links, and survive loss."""

from wbagent.program import Program
from wbagent.programs.quantized_average import QuantizedAverage
from wbagent.programs.ratio_consensus import RatioConsensus

BUILT_IN: dict[str, type[Program]] = {
    "ratio-consensus": RatioConsensus,
    "quantized-average": QuantizedAverage,
}
