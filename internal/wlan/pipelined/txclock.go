// This file relates the transmit stream to the receive stream, whose crystals differ and whose
// starts are unrelated. It is a Kalman filter for offset and rate, fed by the times at which the
// station hears its own signals.

package pipelined

import (
	"math"
	"time"
)

// The filter's model, in seconds.
const (
	// arrivalNoise is the standard deviation of a measured time of arrival.
	arrivalNoise = 0.1e-6
	// initialRateError covers two crystals of ±20 ppm.
	initialRateError = 30e-6
	// rateWander is the growth of the rate's variance in a second, as a crystal warms or cools.
	rateWander = 0.2e-6 * 0.2e-6
	// A measurement further off than stepDeviations and smallestStep together shows a shortfall.
	stepDeviations, smallestStep = 4, 0.6e-6
)

type transmitClock struct {
	// measured is false until the station has heard itself.
	measured bool
	// A sample at the transmit time local + offset is heard at the receive time local.
	local, offset time.Duration
	rate          float64
	// The covariance of offset and rate.
	offsetVariance, covariance, rateVariance float64
}

// transmitTime returns the time in the transmit stream that is heard at a receive time.
func (c *transmitClock) transmitTime(local time.Duration) time.Duration {
	return local + c.offset + scale(local-c.local, c.rate)
}

// deviation returns the standard deviation of transmitTime.
func (c *transmitClock) deviation(local time.Duration) time.Duration {
	if !c.measured {
		return math.MaxInt64
	}
	predicted := *c
	predicted.predict(local)
	return time.Duration(math.Sqrt(predicted.offsetVariance) * float64(time.Second))
}

func (c *transmitClock) predict(local time.Duration) {
	dt := (local - c.local).Seconds()
	c.offset, c.local = c.transmitTime(local)-local, local
	c.offsetVariance += dt*(2*c.covariance+dt*c.rateVariance) + rateWander*math.Abs(dt)*dt*dt/3
	c.covariance += dt*c.rateVariance + rateWander*math.Abs(dt)*dt/2
	c.rateVariance += rateWander * math.Abs(dt)
}

// update takes a signal that was sent at a transmit time and heard at a receive time. If it
// shows a shortfall, update returns how much earlier than expected it was heard.
func (c *transmitClock) update(sent, heard time.Duration) (step time.Duration) {
	const noise = arrivalNoise * arrivalNoise
	if !c.measured {
		*c = transmitClock{measured: true, local: heard, offset: sent - heard, offsetVariance: noise, rateVariance: initialRateError * initialRateError}
		return 0
	}
	c.predict(heard)
	residual, variance := sent-heard-c.offset, c.offsetVariance+noise
	if math.Abs(residual.Seconds()) > stepDeviations*math.Sqrt(variance)+smallestStep {
		// The rate may have been wrong instead, so it becomes less sure with every step.
		const rateDoubt = 1e-6 * 1e-6
		c.offset, c.offsetVariance, c.covariance, c.rateVariance = sent-heard, noise, 0, 2*c.rateVariance+rateDoubt
		c.rateVariance = min(c.rateVariance, initialRateError*initialRateError)
		return residual
	}
	offsetGain, rateGain := c.offsetVariance/variance, c.covariance/variance
	c.offset += scale(residual, offsetGain)
	c.rate += rateGain * residual.Seconds()
	c.rateVariance -= rateGain * c.covariance
	c.offsetVariance, c.covariance = (1-offsetGain)*c.offsetVariance, (1-offsetGain)*c.covariance
	return 0
}
