typedef struct { float x, y, width, height; } Box;

double total_width(const Box *boxes, int count) {
  double total = 0;
  for (int i = 0; i < count; i++) total += boxes[i].width;
  return total;
}

int first_letters(const char *const *texts, int count) {
  int total = 0;
  for (int i = 0; i < count; i++) total += texts[i][0];
  return total;
}
