// query PLAN STUDY_KEY SQL [PARAMETER...]
// Runs ordinary SQL on a plan's tables, in the database that the PG* variables name.
#include <ibeet/client/query.h>

#include <fstream>
#include <iostream>

template <class Key>
static Key read_key(const std::filesystem::path& path) {
  std::string line;
  std::getline(std::ifstream(path), line);
  return Key::from_text(line);
}

int main(int argc, char** argv) try {
  using namespace ibeet;
  if (argc < 4) throw std::runtime_error("usage: query PLAN STUDY_KEY SQL [PARAMETER...]");
  const plan::Plan plan = plan::read_plan(argv[1]);
  const sql::Rewriter rewriter(plan, read_key<TagKey>(plan.keys.tag_key));

  pqxx::connection connection;
  connection.set_client_encoding("UTF8");
  const client::NoticeListener warnings(connection, [](std::string_view text) { std::cerr << text; });
  pqxx::work transaction(connection);
  const client::Database database(transaction);
  database.use_study(read_key<StudyKey>(argv[2]));

  for (const sql::Row& row : client::query(database, rewriter, argv[3], {argv + 4, argv + argc}).rows) {
    for (const sql::Cell& cell : row)
      std::cout << cell.value_or("NULL") << (&cell == &row.back() ? '\n' : ' ');
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
