/* The span model's arithmetic. Unless a routine says otherwise, sizes are whole chunks. */

/* A tile of the product fills most of the registers: TILE_ROWS rows of TILE_WIDTH registers. */
#define TILE_ROWS 6
#define TILE_WIDTH (LANES == 16 ? 4 : 2)

typedef struct {
    int inner;
    const float *a, *b, *bias;
    float *c;
    ptrdiff_t a_row, a_column, b_row, c_row;
} Product;

INLINE void product_tile(const Product *m, int row, int column, int rows, int width) {
    const float *a = m->a + row * m->a_row, *b = m->b + column;
    const ptrdiff_t a_row = m->a_row, a_column = m->a_column, b_row = m->b_row, c_row = m->c_row;
    float *c = m->c + row * c_row + column;
    vec sums[TILE_ROWS][TILE_WIDTH], line[TILE_WIDTH];
    EACH(i, rows) EACH(j, width) sums[i][j] = m->bias ? load(m->bias + column + j * LANES) : splat(0);
    for (int k = m->inner; k > 0; k--, a += a_column, b += b_row) {
        EACH(j, width) line[j] = load(b + j * LANES);
        EACH(i, rows) EACH(j, width) sums[i][j] += a[i * a_row] * line[j];
    }
    EACH(i, rows) EACH(j, width) store(c + i * c_row + j * LANES, sums[i][j]);
}

INLINE void product_panel(const Product *m, int row, int end, int column, int width) {
    for (; row + TILE_ROWS <= end; row += TILE_ROWS) product_tile(m, row, column, TILE_ROWS, width);
    switch (end - row) {
        case 5: product_tile(m, row, column, 5, width); break;
        case 4: product_tile(m, row, column, 4, width); break;
        case 3: product_tile(m, row, column, 3, width); break;
        case 2: product_tile(m, row, column, 2, width); break;
        case 1: product_tile(m, row, column, 1, width);
    }
}

/* c = a * b + bias, where only `columns` must be whole chunks and bias may be NULL. Every element is
 * summed in the same order, so a row's result does not depend on the rows beside it. */
ROUTINE void matmul(int rows, int inner, int columns, const float *a, ptrdiff_t a_row, ptrdiff_t a_column,
                    const float *b, ptrdiff_t b_row, const float *bias, float *c, ptrdiff_t c_row) {
    const Product m = {inner, a, b, bias, c, a_row, a_column, b_row, c_row};
    const int band = 16 * TILE_ROWS; /* rows of `a` that stay in cache while `b` goes by */
    for (int row = 0; row < rows; row += band) {
        int end = row + band < rows ? row + band : rows, column = 0;
        for (; column + TILE_WIDTH * LANES <= columns; column += TILE_WIDTH * LANES)
            product_panel(&m, row, end, column, TILE_WIDTH);
        for (; column + 2 * LANES <= columns; column += 2 * LANES) product_panel(&m, row, end, column, 2);
        if (column < columns) product_panel(&m, row, end, column, 1);
    }
}

/* to += factor * from */
ROUTINE void add_scaled(const float *from, float factor, int size, float *to) {
    for (int x = 0; x < size; x += LANES) add_to(to + x, factor * load(from + x));
}

INLINE vec logistic(vec x) { return 1 / (1 + exponential(-x)); }
INLINE vec squash(vec x) { return 2 * logistic(2 * x) - 1; } /* tanh */

/* One LSTM step. gates[input, forget, output, candidate][units] comes in as the input's share and goes
 * out activated; `cell` is updated in place. */
ROUTINE void lstm_cell(int units, const float *recurrent, float *gates, float *cell, float *output) {
    for (int x = 0; x < 3 * units; x += LANES) store(gates + x, logistic(load(gates + x) + load(recurrent + x)));
    for (int x = 3 * units; x < 4 * units; x += LANES)
        store(gates + x, squash(load(gates + x) + load(recurrent + x)));
    for (int x = 0; x < units; x += LANES) {
        vec state = load(gates + units + x) * load(cell + x) + load(gates + x) * load(gates + 3 * units + x);
        store(cell + x, state);
        store(output + x, load(gates + 2 * units + x) * squash(state));
    }
}

/* Back through lstm_cell: `gates` becomes its own gradient, and d_cell that of the previous cell. */
ROUTINE void lstm_cell_gradient(int units, float *gates, const float *previous_cell, const float *cell,
                                const float *d_output, float *d_cell) {
    for (int x = 0; x < units; x += LANES) {
        float *gate = gates + x;
        vec in = load(gate), forget = load(gate + units), out = load(gate + 2 * units);
        vec candidate = load(gate + 3 * units), state = squash(load(cell + x)), d_out = load(d_output + x);
        vec d_state = load(d_cell + x) + d_out * out * (1 - state * state);
        store(gate, d_state * candidate * in * (1 - in));
        store(gate + units, d_state * load(previous_cell + x) * forget * (1 - forget));
        store(gate + 2 * units, d_out * state * out * (1 - out));
        store(gate + 3 * units, d_state * in * (1 - candidate * candidate));
        store(d_cell + x, d_state * forget);
    }
}

/* hidden = max(0, start + end + length). Returns its dot product with `weights`. */
ROUTINE float span_hidden(int units, const float *start, const float *end, const float *length,
                          const float *weights, float *hidden) {
    vec sum = splat(0);
    for (int x = 0; x < units; x += LANES) {
        vec unit = larger(load(start + x) + load(end + x) + load(length + x), splat(0));
        store(hidden + x, unit);
        sum += unit * load(weights + x);
    }
    return lane_sum(sum);
}

/* Back through span_hidden, whose result has the gradient `error`. */
ROUTINE void span_gradient(int units, const float *hidden, const float *weights, float error, float *d_start,
                           float *d_end, float *d_length, float *d_weights) {
    for (int x = 0; x < units; x += LANES) {
        vec unit = load(hidden + x), d_unit = choose(unit > splat(0), error * load(weights + x), splat(0));
        add_to(d_start + x, d_unit);
        add_to(d_end + x, d_unit);
        add_to(d_length + x, d_unit);
        add_to(d_weights + x, error * unit);
    }
}

/* Normalise `size` log scores in place. Any size will do; the rest of the last chunk is overwritten. */
ROUTINE void log_softmax(float *scores, int size) {
    vec top = splat(-INFINITY), sum = splat(0);
    for (int x = 0; x < size; x += LANES) top = larger(top, first_lanes(load(scores + x), size - x, top));
    float largest = lane_max(top);
    for (int x = 0; x < size; x += LANES)
        sum += first_lanes(exponential(load(scores + x) - largest), size - x, splat(0));
    float total = largest + logf(lane_sum(sum));
    for (int x = 0; x < size; x += LANES) store(scores + x, load(scores + x) - total);
}

/* One step of Adam (Kingma and Ba) with decoupled weight decay. */
ROUTINE void adam(ptrdiff_t size, const float *gradient, float rate, float decay, float *mean, float *square,
                  float *weights) {
    for (ptrdiff_t x = 0; x < size; x += LANES) {
        vec slope = load(gradient + x);
        vec first = 0.9f * load(mean + x) + 0.1f * slope;
        vec second = 0.98f * load(square + x) + 0.02f * slope * slope;
        store(mean + x, first);
        store(square + x, second);
        store(weights + x, (1 - rate * decay) * load(weights + x) - rate * first / square_root(second + 1e-12f));
    }
}
