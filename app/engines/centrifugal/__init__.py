"""Centrifugal compressors: the performance map, the polytropic path on real gas, and the operating point."""

from app.engines.centrifugal.compressor_map import CompressorMap, MapPoint, OffMapError, SpeedLine
from app.engines.centrifugal.orifice import Orifice
from app.engines.centrifugal.point import MechanicalLosses, OperatingPoint, measured_point, predicted_point
from app.engines.centrifugal.polytropic import (
    Compression,
    NotCompressingError,
    compress_by_head,
    compress_to_pressure,
    compression_between,
)

__all__ = [
    "Compression",
    "CompressorMap",
    "MapPoint",
    "MechanicalLosses",
    "NotCompressingError",
    "OffMapError",
    "OperatingPoint",
    "Orifice",
    "SpeedLine",
    "compress_by_head",
    "compress_to_pressure",
    "compression_between",
    "measured_point",
    "predicted_point",
]
