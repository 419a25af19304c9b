#include "thread_kernel/judge/neural_net.h"

#include "kernel/random.h"

#include <math.h>

#define LEARNING_RATE 0.1F
#define FIRST_CONFIDENCE 3.0F

void neural_net_init(neural_net *net)
{
    random_stream stream = random_seeded(0, 0);
    for (int unit = 0; unit < NET_HIDDEN; unit++) {
        for (int input = 0; input <= NET_INPUTS; input++)
            net->hidden[input][unit] = (float)(2 * unit_interval(random_next(&stream)) - 1);
        net->output[unit] = (float)(unit_interval(random_next(&stream)) - 0.5);
    }
    net->bias = FIRST_CONFIDENCE;
}

/* The hidden units are softsigns, x / (1 + |x|), which need no exponential. */
static float forward(const neural_net *net, const float *inputs, float *units)
{
    float sum = net->bias;
    for (int unit = 0; unit < NET_HIDDEN; unit++) {
        float x = net->hidden[NET_INPUTS][unit];
        for (int input = 0; input < NET_INPUTS; input++)
            x += net->hidden[input][unit] * inputs[input];
        units[unit] = x / (1 + fabsf(x));
    }
    for (int unit = 0; unit < NET_HIDDEN; unit++)
        sum += net->output[unit] * units[unit];
    return 1 / (1 + expf(-sum));
}

float neural_net_predict(const neural_net *net, const float inputs[NET_INPUTS])
{
    float units[NET_HIDDEN];
    return forward(net, inputs, units);
}

void neural_net_learn(neural_net *net, const float inputs[NET_INPUTS], float outcome)
{
    float units[NET_HIDDEN];
    float step = LEARNING_RATE * (outcome - forward(net, inputs, units));
    for (int unit = 0; unit < NET_HIDDEN; unit++) {
        float slope = 1 - fabsf(units[unit]);
        float share = step * net->output[unit] * slope * slope;
        for (int input = 0; input < NET_INPUTS; input++)
            net->hidden[input][unit] += share * inputs[input];
        net->hidden[NET_INPUTS][unit] += share;
        net->output[unit] += step * units[unit];
    }
    net->bias += step;
}
