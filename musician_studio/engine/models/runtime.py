"""The one place that imports ONNX Runtime, so that it never starts with its telemetry on."""

from __future__ import annotations

import os

os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # read once, as the library loads

import onnxruntime

onnxruntime.disable_telemetry_events()  # for Windows builds that do not read the variable


def open_session(model: bytes) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # the layers are too small to share, and playback needs a core
    options.enable_mem_pattern = False  # it would reserve another block for each length of input
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
