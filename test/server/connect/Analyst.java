import java.math.BigDecimal;
import java.sql.*;
import java.util.*;

public class Analyst {
  public static void main(String[] arguments) throws Exception {
    TimeZone.setDefault(TimeZone.getTimeZone("Asia/Kolkata"));
    // From a statement's second run on, the driver asks for binary in the columns where it can.
    try (Connection db = DriverManager.getConnection(System.getenv("JDBC_DATABASE_URL") + "&prepareThreshold=2")) {
      db.setAutoCommit(false);
      db.setReadOnly(true);
      PreparedStatement select = db.prepareStatement("SELECT id, dx, weight, born, smokes FROM visits"
          + " WHERE weight > ? AND born >= ? AND dx = ANY(?) AND smokes = ? ORDER BY id");
      select.setBigDecimal(1, new BigDecimal("60.5"));
      select.setDate(2, java.sql.Date.valueOf("1960-03-01"));
      select.setArray(3, db.createArrayOf("text", new String[] {"flu", "gout"}));
      select.setBoolean(4, true);
      for (int run = 0; run < 4; run++) {
        select.setFetchSize(run % 2 * 2);
        for (ResultSet rows = select.executeQuery(); rows.next();) {
          System.out.printf("%d|%s|%s|%s|%s%n", rows.getInt(1), rows.getString(2), rows.getBigDecimal(3),
              rows.getDate(4), rows.getBoolean(5));
          db.createStatement().executeQuery("SELECT 1").close();
        }
      }

      List<String> types = new ArrayList<>();
      for (int i = 1; i <= 5; i++) types.add(select.getMetaData().getColumnTypeName(i));
      System.out.println(String.join(" ", types));
      print(db.getMetaData().getTables(null, "public", "%s", new String[] {"TABLE"}), "TABLE_NAME");
      print(db.getMetaData().getColumns(null, "public", "visits", "%"), "COLUMN_NAME");
      db.commit();

      db.setAutoCommit(true);
      Statement statement = db.createStatement();
      statement.executeQuery("SELECT count(*) FROM notes WHERE note = 'calm'");
      System.out.println("warning " + statement.getWarnings().getSQLState());
      for (String failing : List.of("DELETE FROM visits", "SELECT pg_sleep(600)")) {
        try {
          statement.execute(failing);
        } catch (SQLException error) {
          System.out.println("error " + error.getSQLState());
        }
        statement.setQueryTimeout(1);
      }
      print(db.createStatement().executeQuery("SELECT 1 AS n"), "n");
    }
  }

  static void print(ResultSet rows, String column) throws SQLException {
    List<String> cells = new ArrayList<>();
    while (rows.next()) cells.add(rows.getString(column));
    System.out.println(String.join(" ", cells));
  }
}
