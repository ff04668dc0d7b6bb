"""The waveform network in PyTorch. Quantised, it computes exactly what the core does."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from pyalarm.reference.methods.fusion import waveform
from pyalarm.reference.methods.fusion.constants import EVEN_ODDS, NAT
from pyalarm.reference.methods.fusion.waveform import GROUP, HEAVIEST, HIGHEST, LAYERS, Layer
from pyalarm.training.fusion.descent import Descent
from pyalarm.training.fusion.targets import Target

_UNIT = 16  # the activation that counts as 1 where weights and biases are drawn and moved
_GAIN_UNIT = 1 << waveform.GAIN_SHIFT
_DECAY = 0.02
_ACTIVITY = 0.05  # the loss for a layer in which no activation is zero
_FAINT = 4  # an activation that counts as half of one


def _through(value: Tensor, rounded: Tensor) -> Tensor:
    """Return `rounded`, with the gradient of `value`."""
    return rounded.detach() + (value - value.detach())


class _Convolution(nn.Module):
    def __init__(self, layer: Layer, outputs: int, offset: int = 0) -> None:
        super().__init__()
        self.layer, self._offset = layer, offset
        count = layer.taps * layer.inputs
        size = 0.4 if layer.inputs == outputs else 1.2
        self.weight = nn.Parameter(torch.randn(outputs, count) * size / count**0.5)
        self.bias = nn.Parameter(torch.zeros(outputs))

    def _load(self, weights: Tensor) -> Tensor:
        """Return for each output the sum that the core limits to HEAVIEST."""
        sums = weights.clamp(min=0).sum(1), -weights.clamp(max=0).sum(1)
        return sums[0] + sums[1] if self.layer.inputs == 1 else torch.maximum(*sums)

    def integers(self) -> tuple[Tensor, Tensor, Tensor]:
        """Return weights, biases and gains, each output with the finest gain that fits."""
        scaled = self.weight * _GAIN_UNIT
        with torch.no_grad():
            gain = torch.maximum(self._load(scaled) / HEAVIEST, scaled.abs().amax(1) / HIGHEST)
            gain = gain.ceil().clamp(min=1)
            while (heavy := self._load((scaled / gain[:, None]).round()) > HEAVIEST).any():
                gain += heavy
        weights = scaled / gain[:, None]
        # Half a count makes the core's shift round to nearest.
        bias = (self.bias * _UNIT + self._offset + 0.5) * _GAIN_UNIT / gain
        return (
            _through(weights, weights.round()),
            _through(bias, bias.round().clamp(-0x8000, 0x7FFF)),
            gain.clamp(max=0xFF),
        )

    def forward(self, values: Tensor, quantised: bool) -> Tensor:
        """`values` is by strip, step and input."""
        inputs, _, taps, stride, dilation = self.layer
        steps, rows = values.shape[1] // stride, taps // stride
        strided = values.reshape(len(values), steps, stride * inputs)
        padded = functional.pad(strided, (0, 0, dilation * (rows - 1), 0))
        taken = torch.cat([padded[:, row * dilation :][:, :steps] for row in range(rows)], 2)
        if not quantised:
            return functional.linear(taken, self.weight, self.bias * _UNIT + self._offset)
        weights, bias, gain = self.integers()
        scaled = functional.linear(
            taken, weights * gain[:, None] / _GAIN_UNIT, bias * gain / _GAIN_UNIT
        )
        return _through(scaled, scaled.floor())


class WaveformNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.layers = [_Convolution(layer, layer.outputs) for layer in LAYERS[:-1]]
        self.layers.append(_Convolution(LAYERS[-1], len(Target), EVEN_ODDS))
        self._registered = nn.ModuleList(self.layers)

    def forward(self, counts: Tensor, quantised: bool = True) -> tuple[Tensor, Tensor]:
        """Take strips of whole cells in counts. Return log odds by strip, cell and Target, and a
        loss for the activity of the layers: the core skips activations that are zero."""
        values, activity = counts[..., None], torch.zeros(())
        for each in self.layers[:-1]:
            change = each(values, quantised)
            residual = each.layer.inputs == each.layer.outputs
            values = functional.hardtanh(values + change if residual else change, 0, HIGHEST)
            some = values[::4]  # of the strips, which is enough
            activity = activity + _ACTIVITY * (some / (some + _FAINT)).mean()
        return (self.layers[-1](values, quantised) - EVEN_ODDS) / NAT, activity

    def descent(self, rate: float, steps: int) -> Descent:
        """Muon for the hidden weights, which it trains in half the steps, and Adam for the rest."""
        hidden = [each.weight for each in self.layers[:-1]]
        others = [self.layers[-1].weight, *(each.bias for each in self.layers)]
        optimisers = torch.optim.Muon(hidden, rate, _DECAY), torch.optim.Adam(others, rate / 2)
        return Descent(optimisers, steps)

    def export(self) -> np.void:
        """Return the core's NETWORK."""
        network: np.void = np.zeros(1, waveform.NETWORK)[0]
        for number, each in enumerate(self.layers):
            weights, bias, gain = (
                part.detach()[: each.layer.outputs].unflatten(0, (-1, GROUP)).numpy()
                for part in each.integers()
            )
            groups = network[f"layer{number}"]
            groups["weights"] = weights.transpose(0, 2, 1) + waveform.WEIGHT_ZERO
            groups["scales"]["bias"], groups["scales"]["gain"] = bias, gain
        return network
