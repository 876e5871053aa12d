// Packs a knapsack by dynamic programming.
import java.util.Scanner;

public class Knapsack {
  public static void main(String[] args) {
    Scanner input = new Scanner(System.in);
    int n = input.nextInt();
    int capacity = input.nextInt();
    int[] weight = new int[n];
    // The best value of the first so many items, within each weight.
    int[][] best = new int[n + 1][capacity + 1];
    for (int item = 0; item < n; item++) {
      int value = input.nextInt();
      weight[item] = input.nextInt();
      for (int room = 0; room <= capacity; room++) {
        int with = room >= weight[item] ? best[item][room - weight[item]] + value : 0;
        best[item + 1][room] = Math.max(best[item][room], with);
      }
    }
    String line = "";
    for (int item = n - 1, room = capacity; item >= 0; item--) {
      boolean isTaken = best[item + 1][room] != best[item][room];
      if (isTaken) room -= weight[item];
      line = (isTaken ? "1 " : "0 ") + line;
    }
    System.out.println(line);
  }
}
