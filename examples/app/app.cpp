// Encrypts a few visits, counts those whose patients consent, and reads one patient's back. It connects as
// the PG* variables say, to a database that has the ibeet extension, and leaves nothing there.
#include <ibeet/client/client.h>

#include <iostream>

using namespace ibeet;

int main() try {
  // One program plays every role here. In life, only the authority holds the master key.
  const MasterKey master = setup();
  const SecretKey alice = extract(master, "alice");

  pqxx::connection connection;
  connection.set_client_encoding("UTF8");
  pqxx::work transaction(connection);
  const client::Database database(transaction);
  transaction.exec("CREATE TEMP TABLE visits (day date, diagnosis " + database.qualified("ibeet_ciphertext") +
                   ")");

  // The clinic needs only the public parameters.
  client::Writer writer(database, {"pg_temp", "visits"},
                        {client::Column::plain("day"), client::Column::encrypted("diagnosis")},
                        master.params());
  writer.write("alice", {"2024-01-15", "asthma"});
  writer.write("alice", {"2024-03-02", "influenza"});
  writer.write("bob", {"2024-03-09", "asthma"});
  writer.finish();

  // Alice consents and Bob does not, so the analyst finds one case of asthma.
  const auto analyst = transaction.exec("SELECT current_user")[0][0].as<std::string>();
  database.grant(trapdoor1(alice), analyst);
  const std::string count =
      "SELECT count(*) FROM visits WHERE " + database.qualified("ibeet_granted_tag") + "(diagnosis) = $1";
  const auto cases = client::execute(transaction, count, tag_of(bytes_of("asthma")))[0][0].as<int>();
  std::cout << "consenting cases of asthma: " << cases << '\n';

  // Alice reads her own visits. Her key stays in this process.
  client::Reader reader({alice});
  std::string history;
  for (const auto& row : transaction.exec("SELECT diagnosis FROM visits ORDER BY day")) {
    const auto diagnosis = row[0].as<Ciphertext>();
    if (reader.key_for(database, diagnosis) == nullptr) continue;
    history.append(" ").append(text_of(reader.decrypt(database, diagnosis)));
  }
  std::cout << "alice:" << history << '\n';

  transaction.abort();  // an application would commit
  return cases == 1 && history == " asthma influenza" ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
