/* A small neural network that learns a probability on line: one hidden layer, trained by gradient
 * descent on the cross-entropy. */
#ifndef HPSK_THREAD_KERNEL_JUDGE_NEURAL_NET_H
#define HPSK_THREAD_KERNEL_JUDGE_NEURAL_NET_H

#define NET_INPUTS 5
#define NET_HIDDEN 8

typedef struct {
    float hidden[NET_INPUTS + 1][NET_HIDDEN]; /* the last row holds the biases */
    float output[NET_HIDDEN], bias;
} neural_net;

/* It starts out sure that all is well. Inputs should be of the order of 1. */
void neural_net_init(neural_net *net);
float neural_net_predict(const neural_net *net, const float inputs[NET_INPUTS]);
void neural_net_learn(neural_net *net, const float inputs[NET_INPUTS], float outcome);

#endif
