/** Support requests that are still open, the most urgent first. */
:- parameter ?MaxPriority : Integer = 3.
@{options[sort(?Priority, ?Subject)]}
?- ?_:OpenRequest[priority -> ?Priority, subject -> ?Subject, raisedBy -> ?_C],
   ?_C[name -> ?Customer], ?Priority <= ?MaxPriority.
