% Whatever has a salary is paid at least 55,000.
valid(Component) :- forall(value(Component, salary, Salary), Salary >= 55000).
