/* Every routine, compiled for the including file's LANES and TARGET. */
#include "lanes.h"

#include "network.h"
#include "rules.h"
#include "xbar.h"

static const Routines table = {
    rule_inside, rule_outside, rescale, divide,
    sparse_product, pack_cells, sum_pairs, spread_pairs, split_factors, store_cells, load_outside,
    matmul, add_scaled, lstm_cell, lstm_cell_gradient, span_hidden, span_gradient, log_softmax, adam,
};
