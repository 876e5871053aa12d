// Packs a knapsack by simulated annealing, and prints each better solution.
#include <cmath>
#include <cstdio>
#include <random>
#include <vector>

int main() {
  int n, capacity;
  if (std::scanf("%d %d", &n, &capacity) != 2) return 1;
  std::vector<int> value(n), weight(n), taken(n);
  for (int i = 0; i < n; i++)
    if (std::scanf("%d %d", &value[i], &weight[i]) != 2) return 1;

  std::mt19937 random(1);
  const int steps = 2000000;
  int profit = 0, load = 0, best = -1;
  auto flip = [&](int item) {
    int sign = taken[item] ? -1 : 1;
    taken[item] += sign;
    profit += sign * value[item];
    load += sign * weight[item];
  };
  for (int step = 0; step < steps; step++) {
    // A move flips one or two items.
    int first = random() % n, second = random() % (n + n / 2), before = profit;
    auto move = [&] {
      flip(first);
      if (second < n) flip(second);
    };
    move();
    double temperature = 20.0 * (steps - step) / steps;
    bool is_accepted = random() / 4294967296.0 < std::exp((profit - before) / temperature);
    if (load > capacity || !is_accepted) move();
    if (profit > best) {
      best = profit;
      for (int flag : taken) std::printf("%d ", flag);
      std::puts("\n----------");
      std::fflush(stdout);
    }
  }
}
