/* Every routine, compiled for the including file's LANES and TARGET. */
#include "lanes.h"

#include "network.h"
#include "rules.h"
#include "training.h"
#include "xbar.h"

static const Routines table = {
    rule_inside, rule_outside, rescale, divide,
    matmul, add_scaled, log_softmax,
    &xbar_table, &training_table,
};
