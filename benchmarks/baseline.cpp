// The straightforward auction: copy, std::sort both sides, the Match loop. No validation, no
// market orders and no per-order fills. Its memory is reused between calls.
#include <algorithm>
#include <cstdint>
#include <vector>

struct Order {
    int64_t id, time, price, quantity;
};

struct Trade {
    int64_t bid_id, ask_id, price, quantity;
};

// `trades` has room for one trade an order. Returns the number of trades.
extern "C" int64_t auction(const Order* bid_input, int64_t bid_count, const Order* ask_input,
                           int64_t ask_count, Trade* trades) {
    static std::vector<Order> bids, asks;
    bids.assign(bid_input, bid_input + bid_count);
    asks.assign(ask_input, ask_input + ask_count);
    std::sort(bids.begin(), bids.end(), [](const Order& a, const Order& b) {
        return a.price != b.price ? a.price > b.price : a.time < b.time;
    });
    std::sort(asks.begin(), asks.end(), [](const Order& a, const Order& b) {
        return a.price != b.price ? a.price < b.price : a.time < b.time;
    });

    int64_t count = 0;
    auto bid = bids.begin(), ask = asks.begin();
    while (bid != bids.end() && ask != asks.end() && bid->price >= ask->price) {
        int64_t quantity = std::min(bid->quantity, ask->quantity);
        trades[count++] = {bid->id, ask->id, ask->price, quantity};
        if ((bid->quantity -= quantity) == 0) ++bid;
        if ((ask->quantity -= quantity) == 0) ++ask;
    }
    for (int64_t i = 0; i < count; ++i) trades[i].price = trades[count - 1].price;
    return count;
}
