"""Predictive distributions, and streams of new rows. Results return these objects; users do not construct them."""

from zastats.forecasting._predictive import Forecast, Prediction, Total
from zastats.forecasting._stream import Stream
from zastats.forecasting._vector import VectorForecast, VectorPrediction, VectorTotal

__all__ = ["Forecast", "Prediction", "Stream", "Total", "VectorForecast", "VectorPrediction", "VectorTotal"]
