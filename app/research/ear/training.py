"""Fit the ear's network in PyTorch, and hand it over as plain layers."""

from collections.abc import Callable

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from app.research.ear.clips import UNKNOWN, RealSounds
from app.research.ear.scenes import make_scene
from dsp_core.detection.ear.network import AHEAD_FRAMES, LAG_FRAMES, OUTPUTS, Layer
from dsp_core.detection.ear.spectrum import BANDS, PLANES, Spectrum

Examples = tuple[NDArray[np.float16], NDArray[np.float16]]  # each scene's rows, and the labels that go with each row

# Each hidden layer's outputs, taps in time, width and stride in bands, and dilation in time.
_SHAPES = (
    *((16, 3, 4, 2, 1), (24, 3, 3, 2, 1), (32, 3, 3, 2, 1), (48, 1, 3, 1, 1)),
    *((48, 3, 1, 1, dilation) for dilation in (1, 2, 4, 8, 16)),
)
_BATCH = 32
_LEARNING_RATE = 4e-3
_WEIGHT_DECAY = 0.05
_DROPOUT = 0.1
_OUTPUT_WEIGHTS = (1.0, 1.0, 0.4, 0.4)
_QUIET_WEIGHT = 0.1  # of a frame in which nothing sounds, which the stream seldom judges


class _Block(nn.Module):
    def __init__(self, inputs: int, outputs: int, taps: int, width: int, stride: int, dilation: int) -> None:
        super().__init__()
        self.convolution = nn.Conv2d(inputs, outputs, (taps, width), (1, stride), dilation=(dilation, 1), bias=False)
        self.norm = nn.BatchNorm2d(outputs)
        self.reach = (taps - 1) * dilation

    def forward(self, x: Tensor) -> Tensor:
        y = torch.relu(self.norm(self.convolution(nn.functional.pad(x, (0, 0, self.reach, 0)))))
        return x + nn.functional.dropout2d(y, _DROPOUT, self.training) if y.shape == x.shape else y

    def as_layer(self) -> Layer:
        fused = nn.utils.fuse_conv_bn_eval(self.convolution, self.norm)
        return _as_layer(fused)


def _as_layer(convolution: nn.Conv2d) -> Layer:
    weights = convolution.weight.detach().permute(0, 2, 3, 1).contiguous().numpy()
    return Layer(weights, convolution.bias.detach().numpy(), convolution.stride[1], convolution.dilation[0])


def make_examples(real: RealSounds, count: int, seed: int) -> Examples:
    """Make scenes, and describe each as the stream does. A last column of labels says whether anything sounds."""
    rng = np.random.default_rng(seed)
    rows, labels = [], []
    for _ in range(count):
        scene, spectrum = make_scene(rng, real), Spectrum()
        own, sounding = map(np.concatenate, zip(spectrum.push(scene.wave), spectrum.finish(LAG_FRAMES), strict=True))
        said = np.pad(scene.labels, ((LAG_FRAMES, 0), (0, 0)), constant_values=UNKNOWN)
        rows.append(own[: len(said)].astype(np.float16))
        labels.append(np.column_stack([said, np.roll(sounding, AHEAD_FRAMES)[: len(said)]]).astype(np.float16))
    return np.stack(rows), np.stack(labels)


def fit(examples: Examples, epochs: int, seed: int, report: Callable[[int, float], None]) -> list[Layer]:
    """Train a network, and return its layers. `report` gets each epoch's number and loss."""
    torch.manual_seed(seed)
    inputs = [PLANES, *(shape[0] for shape in _SHAPES)]
    blocks = [_Block(size, *shape) for size, shape in zip(inputs, _SHAPES, strict=False)]
    last = nn.Conv2d(inputs[-1], OUTPUTS, 1)
    network = nn.Sequential(*blocks, last).to(memory_format=torch.channels_last)
    rows, labels = map(torch.from_numpy, examples)
    steps = len(rows) // _BATCH
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=_WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _LEARNING_RATE, epochs * steps, pct_start=0.15)
    for epoch in range(epochs):
        total = 0.0
        for batch in torch.randperm(len(rows))[: steps * _BATCH].reshape(steps, _BATCH):
            with torch.autocast("cpu", torch.bfloat16):
                scores = network(rows[batch].float().reshape(_BATCH, -1, BANDS, PLANES).permute(0, 3, 1, 2))
            loss = _loss(scores[:, :, :, 0].permute(0, 2, 1).float(), labels[batch].float())
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
            total += loss.item()
        report(epoch + 1, total / steps)
    network.eval()
    return [*(block.as_layer() for block in blocks), _as_layer(last)]


def _loss(scores: Tensor, labels: Tensor) -> Tensor:
    said, sounding = labels[:, :, :OUTPUTS], labels[:, :, OUTPUTS:]
    weights = said.isfinite() * sounding.clamp(min=_QUIET_WEIGHT) * torch.tensor(_OUTPUT_WEIGHTS)
    return nn.functional.binary_cross_entropy_with_logits(scores, said.nan_to_num(), weights)
